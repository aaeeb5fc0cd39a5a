// In the main core, with any program and any commands: fetch never fills the prefetch FIFO, whose
// writer has no full flag to stop it.
(* hierconn *) wire [8:0] \player.prefetch.head__q , \player.prefetch.tail__q ;
wire [8:0] waiting = \player.prefetch.head__q - \player.prefetch.tail__q ;
always @* assert(waiting < 511);
