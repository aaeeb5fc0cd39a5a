//! Writes a netlist as a Rust struct that implements the simulator's `Design` trait.

use crate::graph::{Graph, Id, Node, Operator, ones};
use crate::netlist::{Netlist, Register};
use std::collections::BTreeSet;

/// A timer may be jumped down to this count: its `expired` flag is decided at 2.
const TIMER_FLOOR: u64 = 3;

fn type_of(width: usize) -> &'static str {
    if width > 64 { "u128" } else { "u64" }
}

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl FnMut(T) -> String) -> String {
    items.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Expressions in one function. A node that is used twice gets a variable; the rest stand where they
/// are used, so an arm that is not chosen costs nothing.
struct Body<'a> {
    netlist: &'a Netlist,
    uses: Vec<usize>,
}

impl<'a> Body<'a> {
    fn new(netlist: &'a Netlist, roots: &[Id]) -> Self {
        Self { netlist, uses: netlist.graph.uses(roots) }
    }

    fn graph(&self) -> &Graph {
        &self.netlist.graph
    }

    fn has_variable(&self, id: Id) -> bool {
        self.uses[id] > 1 && !self.graph().node(id).operands().is_empty()
    }

    fn variables(&self) -> String {
        let shared = (0..self.uses.len()).filter(|&id| self.has_variable(id));
        lines(shared, |id| format!("let n{id} = {};", self.spell_out(id)))
    }

    fn value(&self, id: Id) -> String {
        if self.has_variable(id) { format!("n{id}") } else { self.spell_out(id) }
    }

    fn spell_out(&self, id: Id) -> String {
        let width = self.graph().width(id);
        let (kind, mask) = (type_of(width), ones(width));
        match *self.graph().node(id) {
            Node::Constant(value) => format!("{value:#x}_{kind}"),
            Node::Wire(ref name) => unreachable!("`{name}` was followed to its driver"),
            Node::Input(index) => format!("self.{}", self.netlist.inputs[index].name),
            Node::Register(index) => format!("self.r{index}"),
            Node::RamWord { ram, address } => {
                format!("self.ram{ram}[{} as usize]", self.value(address))
            }
            Node::Resize(a) => format!("({} as {kind} & {mask:#x})", self.value(a)),
            Node::Parity(a) => format!("u64::from({}.count_ones() & 1)", self.value(a)),
            Node::Choose { condition, then, otherwise } => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|id| self.value(id));
                format!("(if {condition} != 0 {{ {then} }} else {{ {otherwise} }})")
            }
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                match operator {
                    Operator::Add => format!("({a}.wrapping_add({b}) & {mask:#x})"),
                    Operator::Subtract => format!("({a}.wrapping_sub({b}) & {mask:#x})"),
                    Operator::Multiply => format!("({a}.wrapping_mul({b}) & {mask:#x})"),
                    Operator::And => format!("({a} & {b})"),
                    Operator::Or => format!("({a} | {b})"),
                    Operator::Xor => format!("({a} ^ {b})"),
                    Operator::ShiftLeft => format!("({a}.unbounded_shl({b} as u32) & {mask:#x})"),
                    Operator::ShiftRight => format!("{a}.unbounded_shr({b} as u32)"),
                    Operator::Equal => format!("u64::from({a} == {b})"),
                    Operator::Less => format!("u64::from({a} < {b})"),
                }
            }
        }
    }
}

impl Netlist {
    /// Rust source for `struct Core`: inputs are fields, outputs are methods, and each clock is an
    /// associated constant with the number of its domain. `Design` and `Activity` must be in scope.
    pub fn to_rust(&self) -> String {
        let clocks: Vec<usize> = self
            .registers
            .iter()
            .map(|register| register.clock)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let inputs: Vec<_> = self
            .inputs
            .iter()
            .enumerate()
            .filter(|(index, _)| !clocks.contains(index))
            .map(|(_, port)| port)
            .collect();
        let mut fields: Vec<(String, String, String)> = vec![];
        let mut word = |name: String, width| fields.push((name, type_of(width).into(), "0".into()));
        inputs.iter().for_each(|port| word(format!("pub {}", port.name), port.width));
        self.registers
            .iter()
            .enumerate()
            .for_each(|(index, register)| word(format!("r{index}"), register.width));
        clocks.iter().for_each(|clock| word(format!("counting{clock}"), 64));
        for (index, ram) in self.rams.iter().enumerate() {
            let kind = format!("Vec<{}>", type_of(ram.width));
            fields.push((
                format!("ram{index}"),
                kind,
                format!("vec![0; {}]", 1_usize << ram.address_bits),
            ));
        }

        let declared = lines(&fields, |(name, kind, _)| format!("{name}: {kind},"));
        let initial = lines(&fields, |(name, _, value)| {
            format!("{}: {value},", name.trim_start_matches("pub "))
        });
        let domains = lines(clocks.iter().enumerate(), |(domain, &clock)| {
            let name = self.inputs[clock].name.to_uppercase();
            format!("pub const {name}: usize = {domain};\n{}", self.clock_functions(clock))
        });
        let outputs = lines(&self.outputs, |(port, value)| {
            let body = Body::new(self, &[*value]);
            let (variables, value) = (body.variables(), body.value(*value));
            format!(
                "pub fn {}(&self) -> {} {{ {variables} {value} }}",
                port.name,
                type_of(port.width)
            )
        });
        let dispatch = |call: &str| {
            let arms = lines(clocks.iter().enumerate(), |(domain, clock)| {
                format!("{domain} => self.{},", call.replace('#', &clock.to_string()))
            });
            format!("match domain {{ {arms} _ => unreachable!() }}")
        };
        let named = |name: &str, value: String| format!("({name:?}, u128::from(self.{value})),");
        format!(
            "pub struct Core {{ {declared} }}
            impl Default for Core {{ fn default() -> Self {{ Self {{ {initial} }} }} }}
            impl Core {{ {domains} {outputs} }}
            impl Design for Core {{
                const CLOCKS: &[&str] = &{:?};
                fn tick(&mut self, domain: usize) -> Activity {{ {} }}
                fn slack(&self, domain: usize) -> Option<u64> {{ {} }}
                fn skip(&mut self, domain: usize, cycles: u64) {{ {} }}
                fn spoil(&mut self, ram: &str, address: usize) {{ match ram {{ {} _ => unreachable!() }} }}
                fn inputs(&self) -> Vec<(&'static str, u128)> {{ vec![{}] }}
                fn outputs(&self) -> Vec<(&'static str, u128)> {{ vec![{}] }}
            }}",
            clocks.iter().map(|&clock| &self.inputs[clock].name).collect::<Vec<_>>(),
            dispatch("tick#()"),
            dispatch("slack#()"),
            dispatch("skip#(cycles)"),
 lines(self.rams.iter().enumerate(), |(index, ram)| format!("{:?} => self.ram{index}[address] |= 1,", ram.name)),
            lines(&inputs, |port| named(&port.name, port.name.clone())),
            lines(&self.outputs, |(port, _)| named(&port.name, format!("{}()", port.name))),
        )
    }

    /// What the logic of a clock works out, or that of all others.
    fn roots(&self, on_clock: impl Fn(usize) -> bool) -> Vec<Id> {
        let registers = self.registers.iter().filter(|register| on_clock(register.clock));
        let rams = self.rams.iter().filter(|ram| on_clock(ram.clock));
        (registers.flat_map(|register| [register.next].into_iter().chain(register.counting)))
            .chain(rams.flat_map(|ram| [ram.enable, ram.address, ram.data]))
            .collect()
    }

    fn clock_functions(&self, clock: usize) -> String {
        let registers: Vec<(usize, &Register)> = self
            .registers
            .iter()
            .enumerate()
            .filter(|(_, register)| register.clock == clock)
            .collect();
        let timers: Vec<(usize, Id)> = registers
            .iter()
            .filter_map(|(index, register)| Some((*index, register.counting?)))
            .collect();
        let crossing: BTreeSet<usize> =
            self.registers_behind(&self.roots(|other| other != clock)).collect();
        let output_values: Vec<Id> = self.outputs.iter().map(|(_, value)| *value).collect();
        let shown: BTreeSet<usize> = self.registers_behind(&output_values).collect();
        let body = Body::new(self, &self.roots(|other| other == clock));

        let counting = lines(timers.iter().enumerate(), |(bit, (index, counting))| {
            format!("let c{index} = {}; counting |= c{index} << {bit};", body.value(*counting))
        });
        let next = lines(&registers, |(index, register)| {
            format!("let d{index} = {};", body.value(register.next))
        });
        let writes = lines(
            self.rams.iter().enumerate().filter(|(_, ram)| ram.clock == clock),
            |(index, ram)| {
                let [enable, address, data] =
                    [ram.enable, ram.address, ram.data].map(|id| body.value(id));
                let crossed = u8::from(ram.read_clock != clock);
                format!(
                    "if {enable} != 0 {{ self.ram{index}[{address} as usize] = {data}; moved |= 1; crossed |= {crossed}; }}"
                )
            },
        );
        let stores = lines(&registers, |(index, register)| {
            let change = match (register.counting, register.width > 64) {
                (Some(_), _) => format!("u64::from(c{index} == 0 && d{index} != self.r{index})"),
                (None, true) => format!("u64::from(d{index} != self.r{index})"),
                (None, false) => format!("d{index} ^ self.r{index}"),
            };
            let crossed = if crossing.contains(index) { "crossed |= change;" } else { "" };
            let shown = if shown.contains(index) { "shown |= change;" } else { "" };
            format!(
                "let change = {change}; moved |= change; {crossed} {shown} self.r{index} = d{index};"
            )
        });
        let each_timer = |action: &dyn Fn(usize) -> String| {
            lines(timers.iter().enumerate(), |(bit, (index, _))| {
                format!("if self.counting{clock} >> {bit} & 1 != 0 {{ {} }}", action(*index))
            })
        };
        format!(
            "fn tick{clock}(&mut self) -> Activity {{
                let (mut counting, mut moved, mut crossed, mut shown) = (0_u64, 0_u64, 0_u64, 0_u64);
                {}\n{counting}\n{next}\n{writes}\n{stores}
                self.counting{clock} = counting;
                Activity {{ moved: moved != 0, crossed: crossed != 0, shown: shown != 0 }}
            }}
            fn slack{clock}(&self) -> Option<u64> {{
                let mut least = u64::MAX;
                {}
                (self.counting{clock} != 0).then(|| least.saturating_sub({TIMER_FLOOR}))
            }}
            fn skip{clock}(&mut self, cycles: u64) {{ {} }}",
            body.variables(),
            each_timer(&|index| format!("least = least.min(self.r{index});")),
            each_timer(&|index| format!("self.r{index} -= cycles;")),
        )
    }
}
