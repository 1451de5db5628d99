//! Recognises files that are not read, to say how they can be.

use std::path::Path;

use super::brainvision;

/// What to do with this file, if it is of a kind that is known and not read.
pub(super) fn advice(path: &Path, start: &[u8]) -> Option<String> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let through_mne = |what: &str, reader: &str| {
        let command = format!("import mne, sys; mne.io.{reader}(sys.argv[1]).export(sys.argv[2])");
        format!("this is {what}; convert it to EDF with MNE: pip install mne edfio; python -c '{command}' FILE out.edf")
    };
    let header = path.with_extension("vhdr");
    let is_beside_header = [".eeg", ".dat", ".vmrk"].iter().any(|end| name.ends_with(end)) && header.is_file();
    Some(match start {
        [] => "the file is empty; record again, or copy the whole file".into(),
        _ if is_beside_header
            || name.ends_with(".eeg") && start.contains(&0)
            || brainvision::is_kind(start, "Marker File") =>
        {
            format!("this is one of BrainVision's three files; name its header, {}, instead", header.display())
        }
        [0, 0, 0, 100, 0, 0, 0, 31, ..] => through_mne("a FIF file", "read_raw_fif"),
        [0x1f, 0x8b, ..] if name.ends_with(".fif.gz") => through_mne("a FIF file", "read_raw_fif"),
        _ if name.ends_with(".fdt") => {
            through_mne("half of an EEGLAB dataset, whose .set is the FILE", "read_raw_eeglab")
        }
        _ if start.starts_with(b"MATLAB ") && name.ends_with(".mat") => {
            "this is a MATLAB file; save its samples as CSV, or as EDF if it is an EEGLAB dataset".into()
        }
        _ if start.starts_with(b"MATLAB ") => through_mne("an EEGLAB dataset", "read_raw_eeglab"),
        _ if start.starts_with(b"BCI2000V") || start.starts_with(b"HeaderLen=") => {
            "this is a BCI2000 file; convert it to BrainVision with BCI2000Export, which keeps its states as markers, \
             or to EDF with MNE's read_raw_bci2k"
                .into()
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is a workbook or a zip archive; save it as CSV, or unpack it".into()
        }
        [0x1f, 0x8b, ..] => "this is compressed with gzip; unpack it first".into(),
        _ => return None,
    })
}
