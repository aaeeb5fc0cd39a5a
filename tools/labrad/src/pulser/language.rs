//! The settings that take text in pulser's own language.

use super::Pulser;
use crate::service::Call;
use crate::wire::Tag;
use crate::{Data, Error};
use pulser_host::station::SequenceSource;
use pulser_host::{Diagnostic, Parameters, Sequence};

/// The most bytes of sequence text.
const LONGEST: usize = 16 << 20;

/// A number as the language writes it. Arithmetic in Python leaves units such as `1/kHz`.
fn quantity(value: &Data, unit: &str) -> Result<String, Error> {
    const UNITS: [&str; 7] = ["", "s", "Hz", "deg", "V", "Hz/s", "dB/s"];
    let in_unit = |unit: &str| {
        let converted = value.clone().convert(&[Tag::Value(Some(unit.into()))])?;
        Ok(format!("{:e} {unit}", converted.get::<f64>()?))
    };
    let is_known = format!("1 {unit}").parse::<pulser_host::Quantity>().is_ok();
    let converted = UNITS.into_iter().filter(|_| !is_known).map(in_unit).find(Result::is_ok);
    converted.unwrap_or_else(|| in_unit(unit))
}

/// A value as the language writes it, if it is text such as `10 us`, a number, or a list of either.
pub(super) fn value_text(value: &Data) -> Result<Option<String>, Error> {
    Ok(Some(match value.tag() {
        Tag::Text => value.get()?,
        Tag::Int => value.get::<i32>()?.to_string(),
        Tag::Word => value.get::<u32>()?.to_string(),
        Tag::Value(unit) => quantity(value, unit.as_deref().unwrap_or_default())?,
        Tag::List(1, _) => {
            let items =
                value.items()?.iter().map(value_text).collect::<Result<Option<Vec<_>>, _>>()?;
            return Ok(items.map(|items| format!("[{}]", items.join(", "))));
        }
        _ => return Ok(None),
    }))
}

/// A name and its value.
fn parameter(pair: &Data) -> Result<(String, pulser_host::Quantity), Error> {
    let wrong = || {
        Error::new(format!(
            "error: a parameter is a name and a value, and not `{}`",
            pair.tag_text()
        ))
    };
    let [name, value] = &pair.items()?[..] else { return Err(wrong()) };
    let name: String = name.get().map_err(|_| wrong())?;
    let value = value_text(value)?
        .ok_or_else(wrong)?
        .parse()
        .map_err(|error: Diagnostic| error.note(format!("in the parameter `{name:.100}`")))?;
    Ok((name, value))
}

/// A tuple or a list of pairs, or one pair alone.
fn parameters(data: &Data) -> Result<Parameters, Error> {
    match data.items()? {
        items if items.first().is_some_and(|first| *first.tag() == Tag::Text) => {
            Ok([parameter(data)?].into())
        }
        pairs => pairs.iter().map(parameter).collect(),
    }
}

impl Pulser {
    /// Reads a call's sequence text, and the parameters that are `given` for it.
    pub(super) fn read_text(
        &self,
        text: &Data,
        given: Option<&Data>,
    ) -> Result<(Sequence, Parameters), Error> {
        if text.bytes().len() > LONGEST {
            return Err(Error::new(format!(
                "error: sequence text may have at most {} MiB",
                LONGEST >> 20
            )));
        }
        let text = text.get::<String>()?.replace("\r\n", "\n");
        let sequence = Sequence::new("sequence", text.trim_start_matches('\u{feff}'));
        let sequence = self.sequences.iter().fold(sequence, |text, folder| text.within(folder));
        Ok((sequence.frozen(), given.map(parameters).transpose()?.unwrap_or_default()))
    }

    fn source(&self, call: &Call) -> Result<SequenceSource, Error> {
        let items = call.data.items()?;
        let (sequence, parameters) = self.read_text(&items[0], items.get(1))?;
        Ok(SequenceSource::Text(sequence, parameters))
    }

    pub(super) async fn check_sequence(&self, call: Call) -> Result<Data, Error> {
        let length = self.compile(&call, self.source(&call)?).await?.program().length();
        Ok(Data::from((length.as_seconds(), self.get_warnings(call).await?)).with_unit("s"))
    }

    pub(super) async fn load_sequence(&self, call: Call) -> Result<(), Error> {
        self.program(&call, self.source(&call)?).await
    }

    pub(super) async fn get_warnings(&self, call: Call) -> Result<Vec<String>, Error> {
        Ok(self.in_context(&call, |state| state.warnings.clone()))
    }
}
