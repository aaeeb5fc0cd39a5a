//! Reads a JSON pulse list: TTL and DDS pulses at absolute times, as the original's scripts add them.

mod cursor;

use crate::{DdsPulse, Pulses};
use cursor::Cursor;
use pulser_model::cancel;
use pulser_model::quantity::{Dimension, apply, decimal, fraction};
use pulser_model::source::{Origin, Site, Source, Span};
use pulser_model::timeline::{Action, Event, Scope};
use pulser_model::unit::Kind;
use pulser_model::{
    AmplitudeRate, Builder, Diagnostic, Frequency, FrequencyRate, Quantity, Time, Timeline, Tone,
    Unit,
};
use pulser_protocol::{BOARDS, TTL_LINES};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

const TTL_FORM: &str = "[channel, start_s, duration_s]";
const DDS_FORM: &str = "[board, start_s, duration_s, MHz, dBm, degrees, MHz_per_ms, dB_per_ms]";

/// The number of channels of a unit.
const CHANNELS: usize = TTL_LINES + BOARDS;

/// The form of a pulse list, by which serde_json says what is wrong with one.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with the lists `ttl` and `dds`")]
#[expect(dead_code, reason = "only its errors are used")]
struct Form {
    as_script: Option<bool>,
    about: Option<IgnoredAny>,
    expect: Option<IgnoredAny>,
    ttl: Option<Vec<IgnoredAny>>,
    dds: Option<Vec<IgnoredAny>>,
    length_s: Option<IgnoredAny>,
}

/// What is read after the TTL pulses. It stays as text, which gives its place in the file and the exact value of each number.
#[derive(Default)]
struct Rest<'a> {
    dds: Option<Vec<&'a RawValue>>,
    length_s: Option<&'a RawValue>,
}

pub fn read(source: &Source, unit: &Unit) -> Result<Timeline, Diagnostic> {
    let source =
        &Source { text: pulser_model::text::with_plain_signs(&source.text), ..source.clone() };
    if !source.text.trim_start().starts_with('{') {
        let error =
            Diagnostic::error("a pulse list is a JSON object with the lists `ttl` and `dds`");
        return Err(error
            .at([source.place(0..1, "")])
            .help(format!("write it like {{\"ttl\": [{TTL_FORM}]}}")));
    }
    let original = unit.is_legacy().then(Pulses::default);
    let mut reader = Reader {
        source,
        unit,
        builder: Builder::new(unit),
        original,
        ends: [Time::ZERO; CHANNELS],
        may_repeat: false,
    };
    reader.builder.sources.add(source.clone());
    let file = reader.object().ok_or_else(|| json_error(source))??;
    for entry in file.dds.unwrap_or_default() {
        cancel::check_now_and_then()?;
        reader.entry(entry, Reader::dds)?;
    }
    if let Some(length) = file.length_s {
        reader.entry(length, |reader, length, origin| {
            if let Some(pulses) = &mut reader.original {
                return pulses.extend(unit, float(length.get())?);
            }
            reader.builder.open(Scope::At(seconds(length.get())?))?;
            reader.builder.close(origin)
        })?;
    }
    match reader.original {
        Some(pulses) => pulses.timeline_from(source.clone(), unit),
        None if reader.may_repeat => Ok(without_repeats(reader.builder.finish())),
        None => Ok(reader.builder.finish()),
    }
}

fn channel_of(action: Action) -> usize {
    match action {
        Action::Tone { board, .. } => TTL_LINES + usize::from(board),
        Action::Pulse { line } => line.into(),
        _ => 0,
    }
}

/// Takes out each pulse that is identical to an earlier one, as the original does.
fn without_repeats(mut timeline: Timeline) -> Timeline {
    let (events, tones) = (&timeline.events, &timeline.tones);
    let place =
        |event: &Event| (event.unit_index, channel_of(event.action), event.start, event.length);
    let tone = |event: &Event| {
        if let Action::Tone { tone: Some(tone), .. } = event.action {
            Some(tones[tone])
        } else {
            None
        }
    };
    let (mut order, mut is_repeat) =
        (Vec::from_iter(0..events.len() as u32), vec![false; events.len()]);
    order.sort_by_key(|number| place(&events[*number as usize]));
    for numbers in order.array_windows::<2>() {
        let [earlier, later] = numbers.map(|number| &events[number as usize]);
        is_repeat[numbers[1] as usize] =
            place(earlier) == place(later) && tone(earlier) == tone(later);
    }
    let mut is_repeat = is_repeat.into_iter();
    timeline.events.retain(|_| is_repeat.next() != Some(true));
    timeline
}

fn seconds(text: &str) -> Result<Time, Diagnostic> {
    let mut cursor = Cursor::new(text);
    let short = cursor.seconds().filter(|_| cursor.at == text.len());
    short.map_or_else(|| number(text, Dimension::TIME, 1, 1), Ok)
}

/// The error of a text that does not have the form of a pulse list.
fn json_error(source: &Source) -> Diagnostic {
    let Err(error) = serde_json::from_str::<Form>(&source.text) else {
        return Diagnostic::error("this is not a valid pulse list").at([source.place(0..1, "")]);
    };
    let line_start: usize =
        source.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line_start + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    Diagnostic::error(format!("this is not a valid pulse list: {cause}"))
        .at([source.place(at..at + 1, "")])
}

/// Reads a JSON number that counts units of `times / over`.
fn number<T>(text: &str, dimension: Dimension, times: i128, over: i128) -> Result<T, Diagnostic>
where
    T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
{
    let Some(("", size)) = decimal(text.trim_start_matches('-'))? else {
        return Err(not_a_number(text));
    };
    let quantity = Quantity::new(apply(&size, '*', &fraction(times, over)), dimension);
    T::try_from(&if text.starts_with('-') { quantity.negated() } else { quantity })
}

/// Reads a JSON number as an `f64`, as the original's scripts would hold it.
fn float(text: &str) -> Result<f64, Diagnostic> {
    text.parse().map_err(|_| not_a_number(text))
}

fn not_a_number(text: &str) -> Diagnostic {
    Diagnostic::error(format!("expected a number, but found {text:.40}"))
        .help("write it with no quotes and no unit")
}

struct Reader<'a> {
    source: &'a Source,
    unit: &'a Unit,
    builder: Builder<'a>,
    /// The pulses so far, if the list means what it did to the original: on the legacy target, or with `as_script`.
    original: Option<Pulses>,
    /// The latest end of a pulse on each channel.
    ends: [Time; CHANNELS],
    /// Whether any pulse starts before such an end, as a repeated one does.
    may_repeat: bool,
}

type Done = Result<(), Diagnostic>;

impl<'a> Reader<'a> {
    /// Goes through the whole text, and adds its TTL pulses. It gives `None` if the text is no pulse list.
    fn object(&mut self) -> Option<Result<Rest<'a>, Diagnostic>> {
        let (mut cursor, mut rest, mut keys) =
            (Cursor::new(&self.source.text), Rest::default(), vec![]);
        cursor.sign(b'{')?;
        while cursor.sign(b'}').is_none() {
            if !keys.is_empty() {
                cursor.sign(b',')?;
            }
            let key = cursor.value::<String>().filter(|key| !keys.contains(key))?;
            cursor.sign(b':')?;
            match &*key {
                "as_script" if keys.iter().any(|key| key == "ttl") => {
                    return Some(Err(Diagnostic::error("`as_script` must come before `ttl`")
                        .at([self.source.place(cursor.at - 1..cursor.at, "")])));
                }
                "as_script" if cursor.value()? => _ = self.original.get_or_insert_default(),
                "as_script" => {}
                "about" | "expect" => drop(cursor.value::<IgnoredAny>()?),
                "ttl" if cursor.sign(b'[').is_none() => cursor.value::<()>()?,
                "ttl" => {
                    if let Err(error) = self.ttl_list(&mut cursor)? {
                        return Some(Err(error));
                    }
                }
                "dds" => rest.dds = cursor.value()?,
                "length_s" => rest.length_s = cursor.value()?,
                _ => return None,
            }
            keys.push(key);
        }
        cursor.peek().is_none().then_some(Ok(rest))
    }

    /// Adds the pulses of a list whose bracket is open.
    fn ttl_list(&mut self, cursor: &mut Cursor<'a>) -> Option<Done> {
        let mut goes_on = cursor.peek()? != b']';
        while goes_on {
            let start = cursor.peek().and(Some(cursor.at as u32))?;
            let added = match self.original.is_none().then(|| cursor.plain_pulse()).flatten() {
                Some((channel, time, length)) => {
                    let span = Span { file: 0, start, end: cursor.at as u32 };
                    self.at_span(span, |reader, origin| {
                        let line = reader.channel(Kind::Ttl, channel)?;
                        reader.place(origin, time, length, Action::Pulse { line })
                    })
                }
                None => self.entry(cursor.value()?, Self::ttl),
            };
            if let Err(error) = added.and_then(|()| cancel::check_now_and_then()) {
                return Some(Err(error));
            }
            goes_on = cursor.sign(b',').is_some();
        }
        cursor.sign(b']').map(Ok)
    }

    fn at_span(&mut self, span: Span, read: impl FnOnce(&mut Self, Origin) -> Done) -> Done {
        let origin = self.builder.sources.new_origin(Site::Text { span, caller: None });
        read(self, origin).map_err(|error| self.builder.point_at(error, origin))
    }

    fn entry(
        &mut self,
        raw: &RawValue,
        read: impl FnOnce(&mut Self, &RawValue, Origin) -> Done,
    ) -> Done {
        self.at_span(self.span(raw), |reader, origin| read(reader, raw, origin))
    }

    fn span(&self, raw: &RawValue) -> Span {
        let start = (raw.get().as_ptr().addr() - self.source.text.as_ptr().addr()) as u32;
        Span { file: 0, start, end: start + raw.get().len() as u32 }
    }

    fn channel(&mut self, kind: Kind, text: &str) -> Result<u8, Diagnostic> {
        let quoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        match quoted {
            Some(name) if !name.contains('\\') => self.builder.channel(kind, name),
            Some(_) => self
                .builder
                .channel(kind, &serde_json::from_str::<String>(text).unwrap_or_default()),
            None => match text
                .parse()
                .or_else(|_| text.parse::<Quantity>().and_then(|number| number.whole()))
            {
                Ok(number) => self.builder.select_unit(None).and(kind.numbered(number)),
                Err(_) => {
                    Err(Diagnostic::error("a channel is a whole number, or a name in quotes"))
                }
            },
        }
    }

    fn place(&mut self, origin: Origin, start: Time, length: Time, action: Action) -> Done {
        if length == Time::ZERO {
            return Ok(());
        }
        let end = &mut self.ends[channel_of(action)];
        (self.may_repeat, *end) = (self.may_repeat || start < *end, (*end).max(start + length));
        self.builder.open(Scope::At(start))?;
        self.builder.span(origin, length, action)?;
        self.builder.close(origin)
    }

    fn ttl(&mut self, raw: &RawValue, origin: Origin) -> Done {
        let [channel, start, length] = serde_json::from_str::<[&RawValue; 3]>(raw.get())
            .map_err(|_| Diagnostic::error(format!("a TTL pulse is {TTL_FORM}")))?
            .map(RawValue::get);
        let (line, span) = (self.channel(Kind::Ttl, channel)?, self.span(raw));
        match &mut self.original {
            Some(_) if float(length)? == 0.0 => Ok(()),
            Some(pulses) => pulses.push_ttl(self.unit, line, float(start)?, float(length)?, span),
            None => self.place(origin, seconds(start)?, seconds(length)?, Action::Pulse { line }),
        }
    }

    fn dds(&mut self, raw: &RawValue, origin: Origin) -> Done {
        let fields: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or_default();
        let fields: Vec<&str> = fields.into_iter().map(RawValue::get).collect();
        let (5 | 6 | 8, [board, start, length, frequency, amplitude, more @ ..]) =
            (fields.len(), &fields[..])
        else {
            return Err(Diagnostic::error(format!("a DDS pulse is {DDS_FORM}"))
                .note("the ramps, or the last three, may be left out"));
        };
        let (board, span) = (self.channel(Kind::Dds, board)?, self.span(raw));
        if let Some(pulses) = &mut self.original {
            let field = |index: usize| fields.get(index).map_or(Ok(0.0), |raw| float(raw));
            let pulse = DdsPulse {
                channel: String::new(),
                start: field(1)?,
                duration: field(2)?,
                megahertz: field(3)?,
                dbm: field(4)?,
                degrees: field(5)?,
                megahertz_per_ms: field(6)?,
                db_per_ms: field(7)?,
            };
            return pulses.push_dds(self.unit, board, &pulse, span);
        }
        let mut tone = Tone::new(
            number(frequency, Dimension::FREQUENCY, 1_000_000, 1)?,
            number(amplitude, Dimension::POWER, 1, 1)?,
        );
        if let [phase, ..] = more {
            tone.phase = number(phase, Dimension::ANGLE, 1, 360)?;
        }
        if let [_, frequency_ramp, amplitude_ramp] = more {
            let frequency_ramp =
                number(frequency_ramp, Dimension::FREQUENCY_RATE, 1_000_000_000, 1)?;
            let amplitude_ramp = number(amplitude_ramp, Dimension::AMPLITUDE_RATE, 1_000, 1)?;
            tone.frequency_ramp = Some(frequency_ramp).filter(|rate| *rate != FrequencyRate(0.0));
            tone.amplitude_ramp = Some(amplitude_ramp).filter(|rate| *rate != AmplitudeRate(0.0));
        }
        let is_off = tone.frequency == Frequency::hz(0)
            || (tone.amplitude.0 == 0.0 && self.unit.conventions().zero_dbm_is_off);
        let tone = (!is_off).then(|| self.builder.keep_tone(tone)).transpose()?;
        self.place(origin, seconds(start)?, seconds(length)?, Action::Tone { board, tone })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn short_seconds_are_read_as_any_time_is(text in "(0|[1-9][0-9]{0,5})(\\.[0-9]{1,20}5?)?([eE][-+]?[0-9]{1,2})?") {
            prop_assert_eq!(seconds(&text).ok(), number(&text, Dimension::TIME, 1, 1).ok());
        }

        #[test]
        fn a_text_is_refused_for_its_form_only_if_serde_json_refuses_it(
            edits in prop::collection::vec((0..200_usize, 0..3_usize, r#"[\[\]{},:"0\\.e -]?|null|"ttl":\[\],"#), 0..3)
        ) {
            let mut text = r#"{"about": [1, {}], "ttl": [[0, 1.5e-6, 2E-6], ["ttl1", 0, 0.00001]], "dds": null, "length_s": 1}"#.to_owned();
            for (at, length, new) in edits {
                let at = at % text.len();
                text.replace_range(at..(at + length).min(text.len()), &new);
            }
            let outcome = read(&Source { name: "a.json".into(), text: text.as_str().into() }, &Unit::default());
            match serde_json::from_str::<Form>(&text) {
                Ok(_) => prop_assert!(outcome.err().is_none_or(|error| !error.message().contains("not a valid")), "{text}"),
                Err(_) => prop_assert!(outcome.is_err(), "{text}"),
            }
        }
    }
}
