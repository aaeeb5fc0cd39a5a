// The ports and parameters of the Cyclone IV cells that the top uses, with nothing inside.
(* blackbox *)
module altpll #(
    parameter intended_device_family = "", operation_mode = "", compensate_clock = "",
    bandwidth_type = "", self_reset_on_loss_lock = "", inclk0_input_frequency = 0, width_clock = 5,
    clk0_multiply_by = 1, clk0_divide_by = 1, clk0_duty_cycle = 50, clk0_phase_shift = "0",
    port_inclk0 = "", port_clk0 = "", port_locked = ""
) (input wire [1:0] inclk, output wire [4:0] clk, output wire locked);
endmodule

(* blackbox *)
module cycloneive_clkctrl #(parameter clock_type = "", ena_register_mode = "") (
    input wire [3:0] inclk, input wire [1:0] clkselect, input wire ena, output wire outclk
);
endmodule

(* blackbox *)
module altddio_out #(parameter width = 1, intended_device_family = "") (
    input wire outclock, input wire [width-1:0] datain_h, datain_l, output wire [width-1:0] dataout
);
endmodule
