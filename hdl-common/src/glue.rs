//! Lets `#[hdl_gen]` code use the constants and fields of `pulser-protocol` by name.

/// Declares a block that gives Rust constants to the Verilog of the block that holds it.
///
/// rust-hdl copies the path of a constant into the Verilog, but declares nothing for it. A
/// constant that is used and not listed here stops the simulator's build.
#[macro_export]
macro_rules! constants {
    ($name:ident: $($constant:path),+ $(,)?) => {
        #[derive(Default)]
        struct $name;

        impl Logic for $name {
            fn update(&mut self) {}
        }

        impl Block for $name {
            fn connect_all(&mut self) {}
            fn update_all(&mut self) {}
            fn has_changed(&self) -> bool {
                false
            }
            fn accept(&self, _: &str, probe: &mut dyn Probe) {
                $(
                    let name = stringify!($constant).replace(' ', "").replace("::", "$");
                    probe.visit_atom(&name, &Constant::new(bits::<64>($constant as u64)));
                )+
            }
        }
    };
}

/// Declares a trait that gives words of some width named fields.
///
/// `word.get_value_x()` reads the field `x` of a value, and `signal.set_value_x(..)` writes it
/// into a signal. rust-hdl turns methods with these names into Verilog slices. Flags are `bool`.
#[macro_export]
macro_rules! fields {
    ($(#[$doc:meta])* $vis:vis $name:ident for $width:tt {
        $($field:ident: $at:expr),* $(,)?
    } $(flags { $($flag:ident: $bit:expr),* $(,)? })?) => { $crate::prelude::paste! {
        $(#[$doc])*
        #[allow(dead_code, reason = "a word is often only read, or only written")]
        $vis trait $name {
            fn whole(&self) -> Bits<$width>;
            fn whole_mut(&mut self) -> &mut Bits<$width>;
            $(
                $crate::fields!(@place $field, $at);
                fn [<get_value_ $field>](&self) -> Bits<{ $at.width }> {
                    self.whole().get_bits($at.at)
                }
                fn [<set_value_ $field>](&mut self, value: Bits<{ $at.width }>) {
                    self.whole_mut().set_bits($at.at, value);
                }
            )*
            $($(
                $crate::fields!(@place $flag, $bit);
                fn [<get_value_ $flag>](&self) -> bool {
                    self.whole().get_bit($bit.at)
                }
                fn [<set_value_ $flag>](&mut self, value: bool) {
                    *self.whole_mut() = self.whole().replace_bit($bit.at, value);
                }
            )*)?
        }

        impl $name for Bits<$width> {
            fn whole(&self) -> Bits<$width> {
                *self
            }
            fn whole_mut(&mut self) -> &mut Bits<$width> {
                self
            }
        }

        impl<D: Direction> $name for Signal<D, Bits<$width>> {
            fn whole(&self) -> Bits<$width> {
                self.next
            }
            fn whole_mut(&mut self) -> &mut Bits<$width> {
                &mut self.next
            }
        }
    }};
    (@place $field:ident, $at:expr) => { $crate::prelude::paste! {
        fn [<get_my_width_ $field>](&self) -> usize {
            $at.width
        }
        fn [<get_my_offset_ $field>](&self) -> usize {
            $at.at
        }
    }};
}
