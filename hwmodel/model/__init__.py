"""Models: datapaths and sequential coders with their parameters settled, ready to run."""

from hwmodel.model.datapath import Datapath, datapath
from hwmodel.model.definition import Definition
from hwmodel.model.model import Model
from hwmodel.model.netlist_model import NetlistModel, require_netlist
from hwmodel.model.port import Port

__all__ = ["Datapath", "Definition", "Model", "NetlistModel", "Port", "datapath", "require_netlist"]
