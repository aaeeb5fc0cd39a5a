//! The settings for the switches, the manual RF and the line trigger.

use super::{NEW_LINE_TRIGGER_PARAMETER, Pulser, RfChange};
use crate::service::Call;
use crate::{Data, Error, Flat};
use pulser_host::station::{LineTrigger, Rf, Switch};

type Done = Result<(), Error>;

/// A channel's name, and the value that may follow it.
pub fn named<T: Flat>(data: &Data) -> Result<(String, Option<T>), Error> {
    let both = data.get().map(|(name, value)| (name, Some(value)));
    both.or_else(|_| data.get().map(|name| (name, None)))
        .map_err(|_| Error::new("error: give the name of a channel"))
}

impl Pulser {
    pub(super) async fn get_channels(&self, _: Call) -> Result<Vec<(String, u32)>, Error> {
        Ok(self
            .unit
            .script_lines()
            .into_iter()
            .map(|(name, line)| (name.to_owned(), line.into()))
            .collect())
    }

    async fn switch(&self, call: Call, change: fn(&mut Switch, Option<bool>)) -> Done {
        let (name, flag) = named(&call.data)?;
        self.change_switch(&name, move |switch| change(switch, flag), Some(call.context)).await
    }

    pub(super) async fn switch_manual(&self, call: Call) -> Done {
        self.switch(call, |switch, level| {
            (switch.manual, switch.level) = (true, level.unwrap_or(switch.level))
        })
        .await
    }

    pub(super) async fn switch_auto(&self, call: Call) -> Done {
        self.switch(call, |switch, invert| {
            (switch.manual, switch.auto_invert) = (false, invert.unwrap_or(switch.auto_invert))
        })
        .await
    }

    pub(super) async fn get_state(&self, call: Call) -> Result<(bool, bool, bool, bool), Error> {
        let line = self.unit.script_line(&call.data.get::<String>()?)?;
        let switch = self.controls(|controls| controls.switches[usize::from(line)]);
        Ok((switch.manual, switch.level, switch.manual_invert, switch.auto_invert))
    }

    pub(super) async fn get_dds_channels(&self, _: Call) -> Result<Vec<String>, Error> {
        Ok(self.unit.boards().map(|board| self.unit.dds_name(board).to_owned()).collect())
    }

    /// Gets or sets one field of a channel's RF.
    async fn rf<T: Flat + Copy>(
        &self,
        call: Call,
        get: fn(Rf) -> T,
        change: fn(Option<T>) -> RfChange,
    ) -> Result<T, Error> {
        let (name, value) = named::<T>(&call.data)?;
        let board = usize::from(self.unit.dds_board(&name)?);
        let Some(value) = value else {
            return Ok(get(self.controls(|controls| controls.rf[board])));
        };
        let (change, from) = (change(Some(value)), Some(call.context));
        self.beside_jobs(&call, || self.change_rf(&name, change, from)).await.and(Ok(value))
    }

    pub(super) async fn amplitude(&self, call: Call) -> Result<Data, Error> {
        let dbm = self.rf(call, |rf| rf.dbm, |dbm| RfChange { dbm, ..RfChange::default() });
        Ok(Data::from(dbm.await?).with_unit("dBm"))
    }

    pub(super) async fn frequency(&self, call: Call) -> Result<Data, Error> {
        let megahertz = self.rf(
            call,
            |rf| rf.megahertz,
            |megahertz| RfChange { megahertz, ..RfChange::default() },
        );
        Ok(Data::from(megahertz.await?).with_unit("MHz"))
    }

    pub(super) async fn output(&self, call: Call) -> Result<bool, Error> {
        self.rf(call, |rf| rf.output, |output| RfChange { output, ..RfChange::default() }).await
    }

    pub(super) async fn get_dds_amplitude_range(&self, call: Call) -> Result<(f64, f64), Error> {
        let limits =
            self.unit.amplitude_limits(self.unit.dds_board(&named::<bool>(&call.data)?.0)?);
        Ok((limits.start().0, limits.end().0))
    }

    pub(super) async fn get_dds_frequency_range(&self, call: Call) -> Result<(f64, f64), Error> {
        let limits =
            self.unit.frequency_limits(self.unit.dds_board(&named::<bool>(&call.data)?.0)?);
        Ok((limits.start().as_megahertz(), limits.end().as_megahertz()))
    }

    pub(super) async fn clear_dds_lock(&self, _: Call) -> Done {
        self.call(|station| {
            station.clear_lock();
            Ok(())
        })
        .await
    }

    pub(super) async fn reinitialize_dds(&self, call: Call) -> Done {
        let _turn = self.turn(&call).await?;
        self.call(|station| station.reinitialize_boards()).await
    }

    pub(super) async fn get_line_trigger_limits(&self, _: Call) -> Result<Data, Error> {
        let range = &self.unit.conventions().line_delay_range;
        Ok(Data::from(vec![range.start().as_ns() / 1e3, range.end().as_ns() / 1e3]).with_unit("us"))
    }

    /// Gets the line trigger, after changing it if the call has a value.
    async fn line_trigger<T: Flat + Send + 'static>(
        &self,
        call: Call,
        change: fn(&mut LineTrigger, T),
    ) -> Result<LineTrigger, Error> {
        let Ok(value) = call.data.get() else { return Ok(self.controls(|controls| controls.line)) };
        // A job must not wait for the mains in the middle of a point, on account of a script's next sequence.
        let _turn = self.turn(&call).await?;
        let line =
            self.call(move |station| station.set_line_trigger(|line| change(line, value))).await?;
        let news = Data::from((line.enabled, line.microseconds as f64)).with_unit("us");
        call.link.fire(NEW_LINE_TRIGGER_PARAMETER, news, Some(call.context));
        Ok(line)
    }

    pub(super) async fn line_trigger_state(&self, call: Call) -> Result<bool, Error> {
        Ok(self.line_trigger(call, |line, enabled| line.enabled = enabled).await?.enabled)
    }

    pub(super) async fn line_trigger_duration(&self, call: Call) -> Result<Data, Error> {
        /// A conversion of units may leave a whole number this much short.
        const SHORTFALL: f64 = 1e-6;
        if call.data.get::<f64>().is_ok_and(|delay| !delay.is_finite()) {
            return Err(Error::new("error: the line delay is not a number"));
        }
        let line = self
            .line_trigger(call, |line, delay: f64| {
                line.microseconds = (delay + SHORTFALL).floor() as i64
            })
            .await?;
        Ok(Data::from(line.microseconds as f64).with_unit("us"))
    }
}
