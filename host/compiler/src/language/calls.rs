//! Runs the language's own statements that look like calls.

use super::arguments::BoundArguments;
use super::interpreter::{Done, Interpreter};
use super::syntax::{Argument, Expression, Name};
use super::values::Value;
use pulser_model::quantity::Dimension;
use pulser_model::source::Span;
use pulser_model::timeline::Action;
use pulser_model::tone::Fade;
use pulser_model::unit::Kind;
use pulser_model::{Diagnostic, Input, PhaseMode, Quantity, Shape, Time, Tone, Voltage};

const TONE_OPTIONS: &[&str] = &["phase", "frequency_ramp", "amplitude_ramp", "phase_mode"];
const SHAPED_OPTIONS: &[&str] = &["shape", "rise", "phase", "frequency_ramp", "phase_mode"];
const SWEEP_OPTIONS: &[&str] = &["frequency_tolerance", "amplitude_tolerance", "phase"];
/// Each statement's name, the arguments that it needs, and those that it may have by name.
const BUILT_IN: [(&str, &[&str], &[&str]); 15] = [
    ("delay", &["time"], &[]),
    ("pulse", &["channel", "time"], &[]),
    ("on", &["channel"], &[]),
    ("off", &["channel"], &["amplitude_ramp"]),
    ("tone", &["channel", "time", "frequency", "amplitude"], TONE_OPTIONS),
    ("set", &["channel", "frequency", "amplitude"], TONE_OPTIONS),
    ("shaped", &["channel", "time", "frequency", "amplitude"], SHAPED_OPTIONS),
    ("voltage", &["channel", "voltage"], &[]),
    ("count", &["name", "time"], &[]),
    ("tag", &["time"], &["unit"]),
    ("wait", &["input"], &["timeout"]),
    ("clock", &["channel", "period", "pulses"], &[]),
    ("write", &["device", "value"], &[]),
    ("ramp", &["device", "time", "from", "to"], &["step", "curve"]),
    ("sweep", &["channel", "time", "frequency", "amplitude"], SWEEP_OPTIONS),
];

const SHAPES_HELP: &str =
    "use `blackman`, `hann`, `gaussian`, `linear`, or a file in quotes, as in \"rise.csv\"";

/// Statements that a block of the same name hides, since they are such natural names for one.
const HIDABLE: [&str; 4] = ["write", "ramp", "voltage", "sweep"];

pub fn is_built_in(name: &str) -> bool {
    BUILT_IN.iter().any(|(known, ..)| *known == name) && !HIDABLE.contains(&name)
}

impl Interpreter<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Argument], span: Span) -> Done {
        if let Some(block) = self.blocks.get(&name.text).cloned() {
            return self.call_block(&block, arguments, span);
        }
        let Some((_, needed, options)) = BUILT_IN.iter().find(|(known, ..)| *known == &*name.text)
        else {
            return Err(self.point_at(name.span, self.no_statement(&name.text)));
        };
        let is_curved = || {
            arguments
                .iter()
                .any(|own| own.keyword.as_ref().is_some_and(|name| &*name.text == "curve"))
        };
        // A curve takes the place of a ramp's two ends.
        let needed = if &*name.text == "ramp" && is_curved() { &needed[..2] } else { needed };
        let bound = self.bind_built_in(&name.text, needed, options, arguments).map_err(
            |error| match &*name.text == "ramp" && !error.message().contains("has no argument") {
                true => error.help(
                    "write `ramp(device, time, from, to)` or `ramp(device, time, curve = f)`",
                ),
                false => error,
            },
        )?;
        self.built_in(&name.text, &bound, span)
    }

    fn no_statement(&self, name: &str) -> Diagnostic {
        if self.is_function(name) {
            return Diagnostic::error(format!(
                "`{name}` is a function, which gives a value and plays nothing"
            ))
            .help(format!("use its value, as in `let x = {name}(...)`, or make it a `block`"));
        }
        let mut blocks: Vec<&str> = self.blocks.keys().map(|name| &**name).collect();
        blocks.sort_unstable();
        let known = BUILT_IN.iter().map(|(known, ..)| *known).chain(blocks);
        Diagnostic::error(format!("there is no statement or block `{name}`")).suggest(name, known)
    }

    fn built_in(&mut self, name: &str, bound: &BoundArguments, span: Span) -> Done {
        let argument = |index: usize| &bound.needed[index].value;
        if name == "delay" {
            let time = self.typed(argument(0))?;
            return self.builder.advance(time);
        }
        let origin = self.origin(span);
        let channel =
            |this: &mut Self, kind| this.channel(Some(kind), argument(0)).map(|(_, number)| number);
        match name {
            "pulse" => {
                let action = Action::Pulse { line: channel(self, Kind::Ttl)? };
                let length = self.typed(argument(1))?;
                self.builder.span(origin, length, action)
            }
            "on" => {
                let action = Action::Level { line: channel(self, Kind::Ttl)?, high: true };
                self.builder.hold(origin, action)
            }
            "off" => {
                let (rate, time) = self.rate_or_time(bound.options[0])?;
                let fade = rate.map(Fade::Rate).or(time.map(Fade::Time));
                let (kind, channel) =
                    self.channel(bound.needed[0].kind.or(fade.map(|_| Kind::Dds)), argument(0))?;
                self.builder.off(origin, kind, channel, fade)
            }
            "tone" => {
                let (board, length) = (channel(self, Kind::Dds)?, self.typed(argument(1))?);
                let tone = self.tone(argument(2), argument(3), &bound.options)?;
                let tone = Some(self.builder.keep_tone(tone)?);
                self.builder.span(origin, length, Action::Tone { board, tone })
            }
            "set" => {
                let (board, tone) = (
                    channel(self, Kind::Dds)?,
                    self.tone(argument(1), argument(2), &bound.options)?,
                );
                let action = Action::Set { board, tone: self.builder.keep_tone(tone)? };
                self.builder.hold(origin, action)
            }
            "shaped" => {
                let (board, length) = (channel(self, Kind::Dds)?, self.typed(argument(1))?);
                let options = [bound.options[2], bound.options[3], None, bound.options[4]];
                let (tone, rise) = (
                    self.tone(argument(2), argument(3), &options)?,
                    self.option(bound.options[1])?,
                );
                let shape =
                    bound.options[0].map_or(Ok(Shape::Blackman), |shape| self.shape(shape))?;
                self.builder.add_shaped(origin, board, length, tone, (&shape, rise))
            }
            "voltage" => {
                let name = self.name_of("a static voltage", argument(0))?;
                let voltage = self.typed(argument(1))?;
                self.builder.add_static_voltage(origin, &name, voltage)
            }
            "count" => {
                let (name, length) =
                    (self.name_of("a count", argument(0))?, self.typed(argument(1))?);
                self.builder.add_count(origin, &name, length)
            }
            "wait" => {
                let help = "wait for `trigger` or `line`; `delay` lets a time pass";
                let name =
                    self.name_of("an input", argument(0)).map_err(|error| error.help(help))?;
                let input = match &*name {
                    "trigger" => Input::Trigger,
                    "line" => Input::Line,
                    other => {
                        let error = Diagnostic::error(format!("there is no input `{other}`"));
                        return Err(self.point_at(argument(0).span, error.help(help)));
                    }
                };
                let timeout = self.option(bound.options[0])?;
                self.builder.add_wait(origin, input, timeout)
            }
            "clock" => {
                let (line, period) = (channel(self, Kind::Ttl)?, self.typed(argument(1))?);
                let pulses = self.up_to(u32::MAX, argument(2))?;
                self.builder.add_clock(origin, line, period, pulses)
            }
            "write" => {
                let device = self.name_of("a device", argument(0))?;
                match Voltage::try_from(&self.quantity(argument(1))?) {
                    Ok(voltage) => self.builder.add_voltage_write(origin, &device, voltage),
                    Err(_) => {
                        self.builder.check_digital(&device)?;
                        let word = self.up_to(u16::MAX, argument(1))?;
                        self.builder.add_word_write(origin, &device, word)
                    }
                }
            }
            "ramp" => self.bus_ramp(origin, bound),
            "sweep" => self.sweep(origin, bound),
            _ => {
                let unit = bound.options[0].map(|unit| self.name_of("a unit", unit)).transpose()?;
                self.builder.select_unit(unit.as_deref())?;
                let length = self.typed(argument(0))?;
                self.builder.span(origin, length, Action::Tag)
            }
        }
    }

    fn phase_mode(&mut self, given: &Expression) -> Result<PhaseMode, Diagnostic> {
        let name = self.name_of("a phase mode", given)?;
        PhaseMode::NAMED
            .into_iter()
            .find(|(known, _)| *known == &*name)
            .map(|(_, mode)| mode)
            .ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no phase mode `{name}`"));
                self.point_at(given.span, error.help("use `continuous`, `absolute` or `tracking`"))
            })
    }

    /// Works out the shape that an expression names. A name with a dot in it is a file.
    fn shape(&mut self, given: &Expression) -> Result<Shape, Diagnostic> {
        let name = self.name_of("a shape", given)?;
        let shape = match Shape::NAMED.into_iter().find(|(known, _)| *known == &*name) {
            Some((_, shape)) => Ok(shape),
            None if name.contains('.') => self.read_shape(&name, given.span),
            None => Err(Diagnostic::error(format!("there is no shape `{name}`")).help(SHAPES_HELP)),
        };
        shape.map_err(|error| self.add_place(given.span, "", error))
    }

    fn up_to<T: TryFrom<i64> + std::fmt::Display>(
        &mut self,
        most: T,
        given: &Expression,
    ) -> Result<T, Diagnostic> {
        let number = self.whole(given)?;
        let error = |_| Diagnostic::error(format!("expected 0 to {most}, but this is {number}"));
        number.try_into().map_err(error).map_err(|error| self.point_at(given.span, error))
    }

    pub(super) fn option<T>(&mut self, given: Option<&Expression>) -> Result<Option<T>, Diagnostic>
    where
        T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        given.map(|expression| self.typed(expression)).transpose()
    }

    fn tone(
        &mut self,
        frequency: &Expression,
        amplitude: &Expression,
        options: &[Option<&Expression>],
    ) -> Result<Tone, Diagnostic> {
        let (frequency_ramp, frequency_time) = self.rate_or_time(options[1])?;
        let (amplitude_ramp, amplitude_time) = self.rate_or_time(options[2])?;
        Ok(Tone {
            dark: false,
            is_swept: false,
            envelope: None,
            phase_mode: options[3]
                .map_or(Ok(PhaseMode::Continuous), |mode| self.phase_mode(mode))?,
            frequency: self.typed(frequency)?,
            amplitude: self.typed(amplitude)?,
            phase: self.option(options[0])?.unwrap_or_default(),
            frequency_ramp,
            amplitude_ramp,
            ramp_times: [frequency_time, amplitude_time],
        })
    }

    /// Works out a ramp, which is a rate or else a time.
    fn rate_or_time<T>(
        &mut self,
        given: Option<&Expression>,
    ) -> Result<(Option<T>, Option<Time>), Diagnostic>
    where
        T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        let Some(given) = given else { return Ok((None, None)) };
        let value = self.quantity(given)?;
        match value.dimension() {
            Dimension::TIME => Ok((None, Some(self.as_typed(Value::Quantity(value), given)?))),
            _ => match self.as_typed(Value::Quantity(value), given) {
                Ok(rate) => Ok((Some(rate), None)),
                Err(error) => {
                    Err(error.note("a ramp is given by its rate, or by the time that it takes"))
                }
            },
        }
    }
}
