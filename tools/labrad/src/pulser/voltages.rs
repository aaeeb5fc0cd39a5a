//! The settings for the static voltages.

use super::{NEW_VOLTAGE, Pulser};
use crate::service::Call;
use crate::{Context, Data, Error, View};
use pulser_host::{Cancellation, Voltage, VoltageChannel};
use std::sync::Arc;

fn typed(wanted: &[(String, f64)]) -> Vec<(String, Voltage)> {
    wanted.iter().map(|(name, volts)| (name.clone(), Voltage(*volts))).collect()
}

impl Pulser {
    fn channels<'a>(
        &'a self,
        wanted: &'a [(String, f64)],
    ) -> impl Iterator<Item = &'a VoltageChannel> {
        wanted.iter().flat_map(|(name, _)| self.unit.voltage(name))
    }

    /// Signals where these voltages have come to rest.
    fn announce_voltages(&self, wanted: &[(String, f64)], from: Option<Context>) {
        for channel in self.channels(wanted) {
            let present = self.controls(|controls| controls.voltages.get(&channel.name).copied());
            if let Some(Ok(Voltage(volts))) = present.map(|volts| channel.nearest(Voltage(volts))) {
                self.fire(
                    NEW_VOLTAGE,
                    Data::from((channel.name.clone(), volts)).with_unit("V"),
                    from,
                );
            }
        }
    }

    async fn change_voltages_until(
        &self,
        wanted: Vec<(String, f64)>,
        from: Option<Context>,
        cancel: Cancellation,
    ) -> Result<(), Error> {
        let outcome = self.engine.set_voltages(typed(&wanted), cancel).await;
        if outcome
            .as_ref()
            .err()
            .is_none_or(|error| error.kind() == pulser_engine::ErrorKind::Stopped)
        {
            self.announce_voltages(&wanted, from);
        }
        Ok(outcome?)
    }

    /// Slews static voltages together, each given by its name and its volts, and returns once they rest. The change
    /// is signalled to every context but `from`.
    pub async fn change_voltages(
        &self,
        wanted: Vec<(String, f64)>,
        from: Option<Context>,
    ) -> Result<(), Error> {
        self.change_voltages_until(wanted, from, self.engine.until_stop()).await
    }

    /// Starts static voltages on their way, and returns. They are signalled once they rest.
    pub async fn slew_voltages(self: Arc<Self>, wanted: Vec<(String, f64)>) -> Result<(), Error> {
        self.engine.slew_to(typed(&wanted), self.engine.until_stop()).await?;
        tokio::spawn(async move {
            let numbers: Vec<u8> = self.channels(&wanted).map(|channel| channel.number).collect();
            let are_at_rest = |view: &View| {
                view.activity.slewing.iter().all(|(number, _)| !numbers.contains(number))
            };
            if self.engine.watch().clone().wait_for(are_at_rest).await.is_ok() {
                self.announce_voltages(&wanted, None);
            }
        });
        Ok(())
    }

    pub(super) async fn get_voltage_channels(
        &self,
        _: Call,
    ) -> Result<Vec<(String, f64, f64)>, Error> {
        let channels = self.unit.voltages().iter();
        Ok(channels
            .map(|channel| (channel.name.clone(), channel.limits.start().0, channel.limits.end().0))
            .collect())
    }

    pub(super) async fn set_voltages(&self, call: Call) -> Result<(), Error> {
        self.change_for_script(&call, call.data.get()?).await
    }

    async fn change_for_script(
        &self,
        call: &Call,
        wanted: Vec<(String, f64)>,
    ) -> Result<(), Error> {
        let change = || {
            self.change_voltages_until(wanted.clone(), Some(call.context), self.until_stop(call))
        };
        self.beside_jobs(call, change).await
    }

    pub(super) async fn voltage(&self, call: Call) -> Result<Data, Error> {
        let (name, value) = super::manual::named::<f64>(&call.data)?;
        let number = self.unit.voltage(&name)?.number;
        if let Some(volts) = value {
            self.change_for_script(&call, vec![(name.clone(), volts)]).await?;
        }
        let all = self.call(|station| station.voltages()).await?;
        let own =
            self.unit.voltages().iter().zip(all).find(|(channel, _)| channel.number == number);
        let volts = own.and_then(|(_, volts)| volts).ok_or_else(|| {
            Error::new(format!("error: `{name}` has not been set since the gateware was loaded"))
        })?;
        Ok(Data::from(volts.0).with_unit("V"))
    }
}
