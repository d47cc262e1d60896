"""EPA's two zips, for an [inventory] that gives a `source` and no path."""

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.files import files_not_downloaded
from pipeline.errors import InputError
from pipeline.files.archive import check_cached
from pipeline.files.paths import user_cache
from pipeline.journal import Journal

YEAR = 2020
ADDRESSES = (
    "2020/data_summaries/2020nei_onroad_byregion.zip",
    "2020/doc/supporting_data/onroad/2020NEI_onroad_activity_final_20230112.zip",
)


def with_nei_files(config: InventoryConfig, journal: Journal, *, download: bool) -> InventoryConfig | None:
    """The table with the cached zips as its path. Without ``download``, None unless both are cached."""
    folder = user_cache() / "nei"
    urls = {folder / address.rpartition("/")[2]: config.base_url + address for address in ADDRESSES}

    def missing() -> list[str]:
        return [url for path, url in urls.items() if not path.exists()]

    if missing() and not download:
        journal.report(files_not_downloaded(["[inventory]"], missing()))
        return None
    if missing():
        from pipeline.files.download import Site, fetch

        site = Site(
            publisher="EPA",
            key="[inventory]",
            timeout_s=config.timeout_s,
            retries=config.retries,
            if_refused="Check [inventory] base_url. If EPA has moved or renamed the file, name your copies of "
            "both zips in [inventory] path.",
            holds="CSV file",
            suffixes=frozenset({".csv"}),
        )
        try:
            fetch(missing(), folder, site, journal)
        except InputError as error:
            listed = "".join(f"\n  {url}" for url in missing())
            raise InputError(
                f"{error} Or fetch these yourself and put them, still zipped, in {folder}:{listed}"
            ) from error
    for path in urls:
        check_cached(path)
    return config.model_copy(update={"path": list(urls)})
