"""Finding and running OpenVAF and the simulators."""

from sekv_codegen._simulate.rawfile import Plot
from sekv_codegen._simulate.simulators import Simulation, Simulator
from sekv_codegen._simulate.toolchain import choose_simulator, compile_model

__all__ = ["Plot", "Simulation", "Simulator", "choose_simulator", "compile_model"]
