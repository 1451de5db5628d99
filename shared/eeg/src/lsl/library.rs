//! Finds liblsl and the functions that we call in it.
#![allow(unsafe_code)]

use std::{
    env::{
        self,
        consts::{DLL_PREFIX, DLL_SUFFIX},
    },
    ffi::{CStr, c_char, c_void},
    sync::LazyLock,
};

use mi_system::names::variable;

use crate::{
    Error, Result,
    native::{Search, functions},
};

const CURE: &str = "Get it with `pip install pylsl`. On ARM Linux, such as a Raspberry Pi, that has no liblsl: use \
                    `conda install -c conda-forge liblsl` or https://github.com/sccn/liblsl/releases";

/// Any of liblsl's opaque objects.
pub(super) type Handle = *mut c_void;
type Text = *const c_char;

functions! {
    "lsl_":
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

/// liblsl, which is loaded on first use and never unloaded. The error says how to get it.
pub(super) fn api() -> Result<&'static Api> {
    static API: LazyLock<Result<Api>> = LazyLock::new(|| find().inspect(silence_log));
    API.as_ref().map_err(Error::clone)
}

fn find() -> Result<Api> {
    // On macOS, Homebrew installs a framework beside its `lib`.
    let frameworks = ["../Frameworks/lsl.framework/lsl", "../opt/lsl/Frameworks/lsl.framework/lsl"];
    let names = [&format!("{DLL_PREFIX}lsl{DLL_SUFFIX}"), "liblsl.so.2", frameworks[0], frameworks[1]];
    Search { need: "LSL needs liblsl", variable: "PYLSL_LIB", package: "pylsl", names: &names, cure: CURE }
        .load(Api::load)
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
        if let Ok(configure) = api._library.get::<unsafe extern "C" fn(Text)>("lsl_set_config_content") {
            configure(SETTINGS.as_ptr());
        }
    }
}
