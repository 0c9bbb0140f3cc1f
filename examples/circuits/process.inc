* What the circuits here know of the process. These values suit examples/fdsoi.toml, built to out/.
* For another library, change this file alone.
.lib ../../out/sekv.lib tt
.control
pre_osdi ../../out/sekv.osdi
.endc

* Celsius: 77 K is -196.15, 4 K is -269.15 and 0.27 K is -272.88
.temp 26.85

* The supply, the width of a finger, the lengths for logic and for analog, and a bias current.
* The supply is 0.1 V above the example data, to leave the OTA room in the cold.
.param vdd=1 wf=1u lmin=30n lanalog=1u ibias=2u
