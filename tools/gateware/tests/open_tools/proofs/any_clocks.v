// Makes each clock an enable that the solver may raise in any step. A proof then holds for every
// ratio and phase of the clocks, and when one stops.
module \$dff (CLK, D, Q);
    parameter WIDTH = 1;
    parameter CLK_POLARITY = 1;
    input wire CLK;
    input wire [WIDTH-1:0] D;
    output wire [WIDTH-1:0] Q;
    \$ff #(.WIDTH(WIDTH)) _TECHMAP_REPLACE_ (.D(CLK ? D : Q), .Q(Q));
endmodule
