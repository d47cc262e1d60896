"""A config's links as they are read, without a run."""

from pipeline import api
from pipeline.grids.read_grid import read_grid
from pipeline.journal import Journal
from pipeline.links.read_links import read_links
from pipeline.roads.facilities import facilities
from tests.toy import PLANE

GMNS = {
    "config": f"dataset_name,speed,crs\ntoy,kph,{PLANE}\n",
    "node": "node_id,x_coord,y_coord\n1,500,500\n2,2500,500\n3,2500,2500\n",
    "geometry": 'geometry_id,geometry\n7,"LINESTRING (500 500, 500 1500, 2500 1500, 2500 500)"\n',
    "link": "link_id,from_node_id,to_node_id,geometry_id,dir_flag,length,facility_type,capacity,free_speed,lanes\n"
    "a,1,2,7,1,99,freeway,2000,96.56064,2\nb,2,1,7,-1,99,freeway,2000,96.56064,2\nc,2,3,,,99,arterial,NaN,,1\n",
    "link_performance": "link_id,from_node_id,to_node_id,time_period,volume,speed\n"
    "1,2,3,0700_0800,100,48.28032\n2,2,1,0700_0800,200,\n3,1,2,0700_0800,300,\n3,1,2,0800_1000,112,\n"
    "2,2,1,0800_1000,0,\n1,2,3,0800_1000,0,\n",
}


def gmns(world, files=None, **keys):
    """Give a world a GMNS network of three links. ``files`` replace those above, and None leaves one out."""
    for name, text in (GMNS | (files or {})).items():
        if text:
            world.write(f"net/{name}.csv", text)
    world.config["links"] = {"path": "net", "truck_share": 0, "days_per_year": 1, **keys}
    return world


class Read:
    """The network of a config with no urban coverage. The functions of tests.diagnosed take it as it is."""

    def __init__(self, path, settings=()):
        config = api.load_config(path, settings)
        self.journal = Journal()
        grid = read_grid(config.grid, self.journal)
        tables = config.links, config.rates, config.scenario, config.speed_profile
        links = read_links(*tables, grid, self.journal, has_coverage=False).resolve(None)
        self.network = network = links.network
        self.geometry = links.geometry
        self.ids = network.ids.tolist()
        self.daily = network.volume_vph.sum(axis=1).tolist()
        self.peak = network.volume_vph[:, network.peak_hour].tolist()
        self.mph = network.speed_mph([network.peak_hour])[:, 0].tolist()
        self.types = facilities().index[network.facility].tolist()
        self.shown = {r.meaning: (r.origin, r.examples) for r in self.journal.readings.values()}
