//! Publishes the drive as a ROS 2 `geometry_msgs/Twist` or `TwistStamped`, straight over DDS.

use std::{
    env,
    net::Ipv4Addr,
    time::{Duration, Instant},
};

use mi_dsp::supervisor::STALE_S;
use mi_eeg::{Error, ErrorKind, Result};
use rustdds::{
    DomainParticipant, DomainParticipantBuilder, QosPolicyBuilder, TopicKind,
    no_key::DataWriterCdr,
    policy::{Durability, History, Lifespan, Reliability},
};
use serde::Serialize;

use super::{Output, device_error};
use crate::Guidance;
use crate::{DriveState, Reading, Status};

/// A brisk walk.
const FULL_SPEED_M_PER_S: f64 = 1.5;
const FULL_TURN_RAD_PER_S: f64 = 1.5;
const TWIST: &str = "geometry_msgs::msg::dds_::Twist_";
const TWIST_STAMPED: &str = "geometry_msgs::msg::dds_::TwistStamped_";
/// The highest domain whose ports fit in 16 bits.
const LAST_DOMAIN: u16 = 232;
/// Discovery may take this long.
const DISCOVERY: Duration = Duration::from_secs(3);

#[derive(Debug, Serialize)]
#[serde(untagged)]
enum Message {
    Plain(Twist),
    Stamped(Header, Twist),
}

#[derive(Debug, Serialize)]
struct Twist {
    linear: [f64; 3],
    angular: [f64; 3],
}

#[derive(Debug, Serialize)]
struct Header {
    stamp: (i32, u32),
    frame_id: &'static str,
}

/// `diff_drive_controller` replaces a zero stamp with the time of arrival. Our own time could be ahead of its clock,
/// and would then put off its timeout by as much.
const HEADER: Header = Header { stamp: (0, 0), frame_id: "base_link" };

pub(super) struct Publisher {
    writer: DataWriterCdr<Message>,
    participant: DomainParticipant,
    /// As DDS names them.
    topic: String,
    type_name: &'static str,
    opened: Instant,
    /// Why nobody hears us, as the user was last told.
    complaint: Option<String>,
    notice: Option<String>,
}

impl Publisher {
    pub(super) fn twist(topic: &str) -> Result<Self> {
        Self::open(topic, TWIST)
    }

    pub(super) fn twist_stamped(topic: &str) -> Result<Self> {
        Self::open(topic, TWIST_STAMPED)
    }

    fn open(topic: &str, type_name: &'static str) -> Result<Self> {
        let participant = join_domain()?;
        // Reliable, as ROS subscribers expect, but only for the newest message and while that is fresh.
        let quality = QosPolicyBuilder::new()
            .reliability(Reliability::Reliable { max_blocking_time: rustdds::Duration::from_millis(100) })
            .history(History::KeepLast { depth: 1 })
            .durability(Durability::Volatile)
            .lifespan(Lifespan { duration: rustdds::Duration::from_frac_seconds(STALE_S) })
            .build();
        let topic = format!("rt/{}", topic.trim_start_matches('/'));
        let created = participant.create_topic(topic.clone(), type_name.into(), &quality, TopicKind::NoKey);
        let writer = created
            .and_then(|topic| participant.create_publisher(&quality)?.create_datawriter_no_key_cdr(&topic, None));
        let writer = writer.map_err(device_error)?;
        Ok(Self { writer, participant, topic, type_name, opened: Instant::now(), complaint: None, notice: None })
    }

    /// Why no subscriber hears us, if none does.
    fn why_unheard(&self) -> Option<String> {
        let readers = self.participant.discovered_readers();
        let subscriptions = readers.iter().map(|reader| &reader.subscription_topic_data);
        let types: Vec<_> = subscriptions
            .filter(|found| *found.topic_name() == self.topic)
            .map(|found| found.type_name().as_str())
            .collect();
        let topic = &self.topic["rt".len()..];
        if types.contains(&self.type_name) {
            None
        } else if types.contains(&TWIST_STAMPED) {
            Some(format!("the subscriber to {topic} takes TwistStamped; use ros2-stamped:{topic}"))
        } else if types.contains(&TWIST) {
            Some(format!("the subscriber to {topic} takes Twist; use ros2:{topic}"))
        } else {
            Some(format!("nobody subscribes to {topic}; check the topic, ROS_DOMAIN_ID, and that the base runs"))
        }
    }
}

impl Output for Publisher {
    fn send(&mut self, &Reading { decision, drive, .. }: &Reading, _: &Guidance) -> Result<()> {
        let complaint = self.why_unheard();
        // A base that appears during a run must not start at full speed.
        let scale = if complaint.is_some() { 0.0 } else { 1.0 };
        // In ROS a positive turn is to the left.
        let (forward, left) =
            (scale * drive.speed * FULL_SPEED_M_PER_S, 0.0 - scale * drive.turn * FULL_TURN_RAD_PER_S);
        let twist = Twist { linear: [forward, 0.0, 0.0], angular: [0.0, 0.0, left] };
        let message = if self.type_name == TWIST { Message::Plain(twist) } else { Message::Stamped(HEADER, twist) };
        self.writer.write(message, None).map_err(device_error)?;
        if decision.status() == Status::Ended {
            self.writer.wait_for_acknowledgments(Duration::from_secs_f64(STALE_S)).map_err(device_error)?;
        }
        if complaint != self.complaint && self.opened.elapsed() > DISCOVERY {
            self.notice =
                Some(complaint.as_ref().map_or("ROS 2 has a subscriber".into(), |why| format!("warning: {why}")));
            self.complaint.clone_from(&complaint);
        }
        match complaint {
            Some(why) if drive.state == DriveState::Moving => Err(device_error(why)),
            _ => Ok(()),
        }
    }

    fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }
}

/// Reads the environment as ROS's `rcl` does.
fn join_domain() -> Result<DomainParticipant> {
    let variable = |name| env::var_os(name).unwrap_or_default().to_string_lossy().into_owned();
    let invalid = |message: &str| Error::of(ErrorKind::Invalid, message);
    let domain = match variable("ROS_DOMAIN_ID").as_str() {
        "" => 0,
        id => id.parse().ok().filter(|id| *id <= LAST_DOMAIN).ok_or(invalid("ROS_DOMAIN_ID must be from 0 to 232"))?,
    };
    let is_localhost_only = match variable("ROS_AUTOMATIC_DISCOVERY_RANGE").as_str() {
        _ if variable("ROS_LOCALHOST_ONLY") == "1" => true,
        "" | "SUBNET" | "SYSTEM_DEFAULT" => false,
        "OFF" => {
            return Err(invalid(
                "ROS_AUTOMATIC_DISCOVERY_RANGE is OFF, so nobody could subscribe; set it to LOCALHOST",
            ));
        }
        // LOCALHOST, and whatever ROS does not know.
        _ => true,
    };
    let builder = DomainParticipantBuilder::new(domain);
    let builder = if is_localhost_only { builder.with_only_networks([Ipv4Addr::LOCALHOST]) } else { builder };
    builder.build().map_err(device_error)
}
