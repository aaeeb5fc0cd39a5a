// The ports of Opal Kelly's FrontPanel modules, with nothing inside.
(* blackbox *)
module okHost (
    input wire [7:0] hi_in, output wire [1:0] hi_out, inout wire [15:0] hi_inout, inout wire hi_aa,
    output wire ti_clk, output wire [30:0] ok1, input wire [16:0] ok2
);
endmodule

(* blackbox *)
module okWireOR #(parameter N = 1) (output wire [16:0] ok2, input wire [17*N-1:0] ok2s);
endmodule

(* blackbox *)
module okWireIn (input wire [30:0] ok1, input wire [7:0] ep_addr, output wire [15:0] ep_dataout);
endmodule

(* blackbox *)
module okWireOut (
    input wire [30:0] ok1, output wire [16:0] ok2, input wire [7:0] ep_addr,
    input wire [15:0] ep_datain
);
endmodule

(* blackbox *)
module okPipeIn (
    input wire [30:0] ok1, output wire [16:0] ok2, input wire [7:0] ep_addr,
    output wire ep_write, output wire [15:0] ep_dataout
);
endmodule

(* blackbox *)
module okPipeOut (
    input wire [30:0] ok1, output wire [16:0] ok2, input wire [7:0] ep_addr,
    output wire ep_read, input wire [15:0] ep_datain
);
endmodule
