//! Designs whose Verilog would not do what their Rust does are refused.

use pulser_hdl_common::prelude::*;
use pulser_translate::Netlist;

const UNLISTED: u64 = 3;

/// Declares a block for a faulty `update`, and a test that it is refused with these words.
macro_rules! faulty {
    ($design:ident, $test:ident, $words:literal) => {
        #[derive(LogicBlock, Default)]
        struct $design {
            a: Signal<In, Bits<8>>,
            b: Signal<In, Bits<8>>,
            local: Signal<Local, Bits<8>>,
            flag: Signal<Local, Bit>,
            wide: Signal<Local, Bits<16>>,
        }

        #[test]
        fn $test() {
            let error = Netlist::of(&$design::default()).err().expect("the design is faulty");
            assert!(error.to_string().contains($words), "{error}");
        }
    };
}

faulty!(WidenedSum, a_widened_sum_is_refused, "Verilog widens");
impl Logic for WidenedSum {
    #[hdl_gen]
    fn update(&mut self) {
        self.wide.next = bit_cast::<16, 8>(self.a.val() + self.b.val());
    }
}

faulty!(ComparedComplement, a_compared_complement_is_refused, "Verilog widens");
impl Logic for ComparedComplement {
    #[hdl_gen]
    fn update(&mut self) {
        self.flag.next = !self.a.val() == 0;
    }
}

faulty!(BitOperator, a_bit_operator_beside_a_comparison_is_refused, "needs parentheses");
impl Logic for BitOperator {
    #[hdl_gen]
    fn update(&mut self) {
        self.flag.next = self.a.val() & self.b.val() == self.b.val();
    }
}

faulty!(Latch, a_latch_is_refused, "latch");
impl Logic for Latch {
    #[hdl_gen]
    fn update(&mut self) {
        if self.a.val().any() {
            self.local.next = self.b.val();
        }
    }
}

faulty!(UnlistedConstant, an_unlisted_constant_is_refused, "`UNLISTED` is unknown");
impl Logic for UnlistedConstant {
    #[hdl_gen]
    fn update(&mut self) {
        self.flag.next = self.a.val() == UNLISTED;
    }
}

faulty!(SliceOfSlice, a_slice_of_a_slice_is_refused, "slices only signals");
impl Logic for SliceOfSlice {
    #[hdl_gen]
    fn update(&mut self) {
        self.flag.next = self.a.val().get_bits::<4>(0).get_bit(1);
    }
}
