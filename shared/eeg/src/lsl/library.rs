//! Finds liblsl and the functions that we call in it.
#![allow(unsafe_code)]

use std::{
    env::{self, consts::DLL_SUFFIX},
    ffi::{CStr, c_char, c_void},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::OnceLock,
};

use libloading::Library;

use crate::{Error, Result};

const CURE: &str = "Get it with `pip install pylsl` or `conda install -c conda-forge liblsl`, or from \
                    https://github.com/sccn/liblsl/releases, or set PYLSL_LIB to the library's file";

/// Any of liblsl's opaque objects.
pub(super) type Handle = *mut c_void;
type Text = *const c_char;

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// The C functions, as `lsl_c.h` declares them.
        pub(super) struct Api {
            $(pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            library: Library,
        }

        impl Api {
            fn load(path: &Path) -> std::result::Result<Self, libloading::Error> {
                // SAFETY: the signatures are liblsl's, and the pointers live beside the library that they point into.
                unsafe {
                    let library = Library::new(path.as_os_str())?;
                    Ok(Self { $($name: *library.get(concat!("lsl_", stringify!($name)))?,)* library })
                }
            }
        }
    };
}

functions! {
    local_clock() -> f64;
    destroy_string(*mut c_char);

    create_streaminfo(Text, Text, i32, f64, i32, Text) -> Handle;
    destroy_streaminfo(Handle);
    get_name(Handle) -> Text;
    get_type(Handle) -> Text;
    get_source_id(Handle) -> Text;
    get_uid(Handle) -> Text;
    get_hostname(Handle) -> Text;
    get_channel_count(Handle) -> i32;
    get_channel_format(Handle) -> i32;
    get_nominal_srate(Handle) -> f64;
    get_created_at(Handle) -> f64;
    get_desc(Handle) -> Handle;

    empty(Handle) -> i32;
    child(Handle, Text) -> Handle;
    next_sibling_n(Handle, Text) -> Handle;
    child_value_n(Handle, Text) -> Text;
    append_child(Handle, Text) -> Handle;
    append_child_value(Handle, Text, Text) -> Handle;

    create_continuous_resolver(f64) -> Handle;
    destroy_continuous_resolver(Handle);
    resolver_results(Handle, *mut Handle, u32) -> i32;

    create_inlet(Handle, i32, i32, i32) -> Handle;
    destroy_inlet(Handle);
    get_fullinfo(Handle, f64, *mut i32) -> Handle;
    open_stream(Handle, f64, *mut i32);
    time_correction(Handle, f64, *mut i32) -> f64;
    pull_sample_d(Handle, *mut f64, i32, f64, *mut i32) -> f64;
    pull_sample_str(Handle, *mut *mut c_char, i32, f64, *mut i32) -> f64;

    create_outlet(Handle, i32, i32) -> Handle;
    destroy_outlet(Handle);
    have_consumers(Handle) -> i32;
    push_sample_ftp(Handle, *const f32, f64, i32) -> i32;
    push_sample_strtp(Handle, *const Text, f64, i32) -> i32;
}

/// liblsl, which stays loaded for good; or how to get it.
pub(super) fn api() -> Result<&'static Api> {
    static API: OnceLock<Result<Api>> = OnceLock::new();
    API.get_or_init(|| find().inspect(silence_log)).as_ref().map_err(Error::clone)
}

fn find() -> Result<Api> {
    if let Some(path) = variable("PYLSL_LIB") {
        let named = path.display();
        return Api::load(&path).map_err(|_| {
            Error::device(format!("LSL needs liblsl, and PYLSL_LIB names {named}, which is not it. {CURE}"))
        });
    }
    let environments = || ["VIRTUAL_ENV", "CONDA_PREFIX"].into_iter().filter_map(variable);
    let pythons = environments().map(|prefix| prefix.join("bin/python"));
    let system = ["", "/usr/local/lib", "/opt/homebrew/lib"].map(PathBuf::from);
    let folders = (environments().map(|prefix| prefix.join("lib")))
        .chain(pythons.flat_map(folders_of_pylsl))
        .chain(system)
        .chain(["python3", "python"].map(PathBuf::from).into_iter().flat_map(folders_of_pylsl));
    let names = [format!("liblsl{DLL_SUFFIX}"), "liblsl.so.2".to_owned()];
    folders
        .flat_map(|folder| names.each_ref().map(|name| folder.join(name)))
        .find_map(|path| Api::load(&path).ok())
        .ok_or_else(|| Error::device(format!("LSL needs liblsl, which was not found. {CURE}")))
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Asks a Python where its pylsl would look: only it knows its shims, user folders and `PYTHONPATH`.
fn folders_of_pylsl(python: PathBuf) -> Vec<PathBuf> {
    // The current folder is left out of the search: it may hold anyone's files.
    const ASK: &str = "import sys; sys.path = [p for p in sys.path if p]; import importlib.util as u; \
                       print(sys.prefix); print(*u.find_spec('pylsl').submodule_search_locations)";
    let answer = Command::new(python).args(["-c", ASK]).stdin(Stdio::null()).output();
    let answer = answer.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&answer).lines().rev().map(|folder| Path::new(folder).join("lib")).collect()
}

/// Keeps liblsl's log off our screens, unless the user has settings, which these would replace.
fn silence_log(api: &Api) {
    const SETTINGS: &CStr = c"[log]\nlevel = -3\n";
    let home = env::home_dir().unwrap_or_default();
    let files = ["lsl_api.cfg".into(), home.join("lsl_api/lsl_api.cfg"), "/etc/lsl_api/lsl_api.cfg".into()];
    if variable("LSLAPICFG").is_some() || files.iter().any(|file| file.exists()) {
        return;
    }
    // SAFETY: the signature is liblsl's; versions that lack the function keep their log.
    unsafe {
        if let Ok(configure) = api.library.get::<unsafe extern "C" fn(Text)>("lsl_set_config_content") {
            configure(SETTINGS.as_ptr());
        }
    }
}
