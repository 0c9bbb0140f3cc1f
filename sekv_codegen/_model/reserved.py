"""Words that cannot name the module: it would not compile, or a simulator would take its own."""

_VERILOG_AMS = """
above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and
asin asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez
ceil cell cmos config connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature
ddx deassign default defparam design disable discipline discrete domain driver_update edge else end
endcase endconfig endconnectrules enddiscipline endfunction endgenerate endmodule endnature
endparamset endprimitive endspecify endtable endtask event exclude exp final_step flicker_noise
floor flow for force forever fork from function generate genvar ground highz0 highz1 hypot idt
idt_nature idtmod if ifnone incdir include inf initial initial_step inout input instance integer
join laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist library limexp ln
localparam log macromodule max medium merged min module nand nature negedge net_resolution nmos
noise_table noise_table_log nor noshowcancelled not notif0 notif1 or output parameter paramset pmos
posedge potential pow primitive pull0 pull1 pulldown pullup rcmos real realtime reg release repeat
resolveto rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed sin sinh slew small
specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh task time timer
tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units unsigned use uwire vectored
wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd zi_np zi_zd zi_zp
"""
_DISCIPLINES = """
current ddiscrete electrical kinematic kinematic_v logic magnetic rotational rotational_omega
thermal voltage
"""
# Its model types, its devices, and those of its code models that are ordinary words.
_NGSPICE = """
c cpl csw d l ltra nbjt ndev nhfet njf nmf npn nsoi numd numos phfet pjf pmf pnp poly psoi r res sw
txl urc vdmos vdmosn vdmosp
asrc b3soidd b3soifd b3soipd b4soi bjt bsim1 bsim2 bsim3 bsim4 capacitor cccs ccvs cswitch diode
hfet1 hfet2 hicum2 hisim2 inductor isource jfet jfet2 mes mesa mos1 mos2 mos3 mos6 mos9 mutual
resistor soi3 switch vbic vccs vcvs vsource
core delay divide gain hyst int limit memristor mult pwl sine square summer triangle xfer zener
"""
RESERVED = frozenset(f"{_VERILOG_AMS}{_DISCIPLINES}{_NGSPICE}".split())
