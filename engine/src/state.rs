//! The folder that keeps what outlasts a process.

use crate::device::Description;
use pulser_host::{Diagnostic, Remedy, Unit};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// The folder of the manual settings, the synchronisation, and a server's registry, queue, results and certificates.
#[derive(Clone, Debug)]
pub struct StateFolder(PathBuf);

fn usual() -> Option<PathBuf> {
    let named =
        |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = named("XDG_STATE_HOME").or_else(|| named("LOCALAPPDATA"));
    Some(base.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("pulser"))
}

impl StateFolder {
    /// Takes this folder, or else the usual one of this user, and makes it if it is not there.
    pub fn open(asked: Option<&Path>) -> Result<Self, Diagnostic> {
        let refused =
            |cause: String| Diagnostic::error(cause).help(Remedy::StateFolder.to_string());
        let folder = asked
            .map(Path::to_owned)
            .or_else(usual)
            .ok_or_else(|| refused("there is no home folder".into()))?;
        std::fs::create_dir_all(&folder)
            .map_err(|error| refused(format!("cannot make {}: {error}", folder.display())))?;
        Ok(Self(folder))
    }

    /// The folder of LabRAD's registry.
    pub fn registry(&self) -> PathBuf {
        self.0.join("registry")
    }

    /// The folder in which a server numbers its results.
    pub fn results(&self) -> PathBuf {
        self.0.join("results")
    }

    /// The folder of our manager's certificates.
    pub fn certificates(&self) -> PathBuf {
        self.0.join("certificates")
    }

    /// The folders of other managers' certificates: ours, and then pylabrad's.
    pub fn pins(&self) -> Vec<PathBuf> {
        let pylabrads = std::env::home_dir().map(|home| home.join(".labrad/client/certs"));
        [self.0.join("managers")].into_iter().chain(pylabrads).collect()
    }

    /// The file of a device's manual settings. A simulator has one for each unit file, by that file's whole path.
    ///
    /// The first unit file of a name gets the file that is named for it alone, and leaves its path in an `.owner`
    /// file beside that. Others of the same name get a checksum of their path in the name.
    pub fn manual_settings(&self, device: &Description, unit: &Unit) -> PathBuf {
        let by_name = self.of_device("manual", device, unit);
        let unit_file = Path::new(unit.name()).canonicalize().ok();
        let Some(unit_file) = unit_file.filter(|_| device.is_simulated()) else { return by_name };
        let (path, owner) =
            (unit_file.as_os_str().as_encoded_bytes(), by_name.with_extension("owner"));
        // It fails if there is an owner already. A folder that takes no files is reported when settings are saved.
        let _ = File::create_new(&owner).and_then(|mut file| file.write_all(path));
        if std::fs::read(&owner).is_ok_and(|owner| owner != path) {
            let sum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(path);
            return by_name.with_extension(format!("{sum:08x}.json"));
        }
        by_name
    }

    /// The folder of a device's queue. Like the manual settings it belongs to one module, or to one unit file.
    pub fn queue(&self, device: &Description, unit: &Unit) -> PathBuf {
        let settings = self.manual_settings(device, unit);
        let name = settings.file_stem().unwrap_or_default().to_string_lossy();
        self.0.join(name.replacen("manual", "queue", 1))
    }

    /// The file of a device's synchronisation, which is checked before each use.
    pub fn synchronisation(&self, device: &Description, unit: &Unit) -> PathBuf {
        self.of_device("sync", device, unit)
    }

    /// A module has its own, by its serial number, so what was tried on a simulator never reaches
    /// one. A simulator goes by the name of its unit file.
    fn of_device(&self, kind: &str, device: &Description, unit: &Unit) -> PathBuf {
        let stem = Path::new(unit.name()).file_stem().unwrap_or_default().display();
        let name = device
            .name
            .split_once(':')
            .map_or_else(|| format!("sim-{stem}"), |(_, serial)| serial.to_owned());
        self.0.join(format!("{kind}-{}.json", name.replace(|c: char| !c.is_alphanumeric(), "-")))
    }
}
