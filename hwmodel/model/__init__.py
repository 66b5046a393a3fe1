"""Models: datapaths with their parameters settled, ready to run."""

from hwmodel.model.datapath import Datapath, datapath
from hwmodel.model.model import Model
from hwmodel.model.port import Port

__all__ = ["Datapath", "Model", "Port", "datapath"]
