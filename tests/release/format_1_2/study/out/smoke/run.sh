#!/bin/sh
# Made-up data for tests.
# Link traffic is spread over the day by an illustrative hourly profile.
# Link emission rates are for a 2010 freeway fleet (Portland Oregon Bigazzi and
# Figliozzi 2013).
# Estimated off the links where the inventory has none at assumed speeds and
# truck shares: CO2e CO PM2.5 HC.
# The SMOKE and CMAQ files leave out CO2e CO PM2.5 HC which the inventory does
# not give.
# Scenarios are sketches. No rerouting: traffic does not shift between roads or
# hours and queues do not carry over.
# Takes one case through SMOKE, from Smkinven to Smkmerge:
#
#     sh run.sh PROGRAMS [CASE [WORK]]
#
# PROGRAMS  the folder that holds smkinven, grdmat, spcmat, temporal and smkmerge
# CASE      base, truck-lane; default: the first
# WORK      the folder for SMOKE's results and logs; default: smoke_CASE in the current one
set -eu

fail() { printf '%s\n' "$*" >&2; exit 2; }
[ $# -ge 1 ] && [ -f "$1/smkinven" ] || fail "Usage: sh $0 PROGRAMS [CASE [WORK]], where PROGRAMS holds smkinven."
CDPATH=
programs=$(cd "$1" && pwd)
inputs=$(cd "$(dirname "$0")" && pwd)
name=base
name=${2:-$name}
work=${3:-smoke_$name}
[ -f "$inputs/${name}_gref.txt" ] || fail "There is no case '$name'. Give one of: base, truck-lane."
if [ -L "$work/in" ] && [ -f "$work/in/run.sh" ]; then
    rm -rf "$work/in" "$work/steps" "$work/logs" "$work"/annual_*.ncf "$work"/hourly_*.ncf
elif [ -d "$work" ] && [ -n "$(ls -A "$work")" ]; then
    fail "$work holds files that this script did not write. Name a new folder."
fi
mkdir -p "$work/steps" "$work/logs"
cd "$work"
ln -s "$inputs" in  # SMOKE cuts long paths, so all are relative
ulimit -s unlimited 2>/dev/null || true

# run PROGRAM LOG. Some of SMOKE's failures end with status 0, so the log decides.
run() {
    echo "$1 ($2)"
    LOGFILE=logs/$1_$2.log "$programs/$1" >"logs/$1_$2.out" 2>&1 </dev/null || true
    grep -qs "Normal Completion" "logs/$1_$2.log" && return
    tail -n 12 "logs/$1_$2.out" "logs/$1_$2.log" >&2 || true
    fail "$1 failed. See $PWD/logs."
}

# Settings are given even where they are SMOKE's defaults, in case the shell holds a platform's.
export PROMPTFLAG=N SMK_TMPDIR=steps USE_EXP_GEO_CODES=N USE_VARIABLE_GRID=N FULLSCC_ONLY=Y REPORT_DEFAULTS=N
export GRIDDESC=in/GRIDDESC IOAPI_GRIDNAME_1=STUDY IOAPI_ISPH=20 COSTCY=in/COSTCY INVTABLE=in/INVTABLE
export SRGDESC=in/SRGDESC SRGPRO_PATH=in/ SMK_DEFAULT_SRGID=100 SMK_USE_FALLBACK=N
export IMPORT_AVEINV_YN=Y IMPORT_GRDIOAPI_YN=N IMPORT_GRDNETCDF_YN=N IMPORT_MEDS_YN=N
export DAY_SPECIFIC_YN=N HOUR_SPECIFIC_YN=N SMK_AVEDAY_YN=N FILL_ANNUAL=N FF10_AVEDAY_ANNINV_YN=N SMKINVEN_MONTH=0
export RAW_DUP_CHECK=N SMK_ARTOPNT_YN=N USE_REF_SCC_YN=N SMK_BASEYR_OVERRIDE=0
export MRG_GRDOUT_YN=Y MRG_REPSTA_YN=N MRG_REPCNY_YN=N MRG_METCHK_YN=N SMKMERGE_CUSTOM_OUTPUT=N
export SMK_SRCGROUP_OUTPUT_YN=N SMK_SUB_SECTOR_OUTPUT_YN=N MRG_TEMPORAL_YN=N MRG_SPCMAT_YN=N
unset SMKINVEN_FORMULA SMK_PROCESS_HAPS MRG_CTLMAT_MULT MRG_CTLMAT_REAC MRG_BYDAY MRG_GRDOUT_UNIT MRG_TOTOUT_UNIT

if [ -f "in/${name}_activity.csv" ]; then
    export SMK_SOURCE=M MRG_SOURCE=M MBINV="in/${name}_activity.csv" MGREF="in/${name}_gref.txt"
    export INVNAME1=mobl INVNAME2=msrc MOBL=steps/mobl.map MSCC=steps/mscc.txt REPINVEN=logs/activity.txt
    export MGMAT=steps/mgmat.ncf MUMAT=steps/mumat.ncf MGSUP=steps/mgsup.txt MG=annual_miles.ncf
    mkdir steps/mobl_dat
    run smkinven activity
    run grdmat activity
    run smkmerge activity
fi

if [ -f "in/${name}_onroad.csv" ]; then
    export SMK_SOURCE=A MRG_SOURCE=A ARINV=steps/arinv.lst AGREF="in/${name}_gref.txt"
    export INVNAME1=area INVNAME2=asrc AREA=steps/area.map ASCC=steps/ascc.txt REPINVEN=logs/onroad.txt
    export AGMAT=steps/agmat.ncf AGSUP=steps/agsup.txt AG=annual_tons.ncf
    mkdir steps/area_dat
    echo "#LIST" >"$ARINV"
    for part in onroad.csv derived.txt; do
        if [ -f "in/${name}_$part" ]; then
            ln -s "../in/${name}_$part" "steps/$part"
            echo "steps/$part" >>"$ARINV"
        fi
    done
    run smkinven onroad
    run grdmat onroad
    run smkmerge onroad
fi

if [ -f "in/${name}_gspro.txt" ]; then
    export GSPRO="in/${name}_gspro.txt" GSREF="in/${name}_gsref.txt"
    export POLLUTANT_CONVERSION=N SRC_TAGGING=N USE_REF_COUNTY_MAP_YN=N
    export ASMAT_S=steps/asmat_s.ncf ASMAT_L=steps/asmat_l.ncf ASMAT=steps/asmat_l.ncf ASSUP=steps/assup.txt
    run spcmat onroad

    export ATREF="in/${name}_tref.txt" ATPRO_WEEKLY="in/${name}_tpro_weekly.txt"
    export ATPRO_HOURLY="in/${name}_tpro_hourly.txt" HOLIDAYS=in/HOLIDAYS
    export RENORM_TPROF=N UNIFORM_TPROF_YN=N OUTZONE=0 OUTPUT_LOCAL_TIME=N ZONE4WM=Y
    export G_STTIME=0 G_TSTEP=10000 G_RUNLEN=250000 ATMPNAME=steps/atmp_ ATSUPNAME=steps/atsup_
    export MRG_TEMPORAL_YN=Y MRG_SPCMAT_YN=Y MRG_GRDOUT_UNIT=moles/s MRG_TOTOUT_UNIT=moles/day
    unset PROCDATES
    # Each date, as SMOKE writes it, and the year whose profiles it takes
    while read -r day G_STDATE year; do
        export G_STDATE ATPRO_MONTHLY="in/${name}_tpro_monthly_$year.txt"
        export ATPRO_DAILY="in/${name}_tpro_daily_$year.txt"
        export ATMP="$ATMPNAME$G_STDATE.ncf" AGTS_L="hourly_$day.ncf" AGTS_S="hourly_$day.ncf"
        run temporal "$day"
        run smkmerge "$day"
        rm "$ATMP"  # it is large
    done <<DATES
20200708 2020190 2020
DATES
fi
echo "SMOKE's files are in $PWD."
