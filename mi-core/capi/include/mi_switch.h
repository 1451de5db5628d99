/* The brain switch for C. Generated from mi-core/capi by cbindgen; docs/embedding.md is the guide.
 *
 * Any thread may call any function, but nothing may use a switch during or after mi_free. Strings are UTF-8.
 * A function that returns false or NULL has failed, and mi_last_error tells why. */

#ifndef MI_SWITCH_H
#define MI_SWITCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * A switch, from `mi_start` or `mi_start_pushed`.
 */
typedef struct MiSwitch MiSwitch;

/**
 * How things stand at one moment. The names are those of mi-core's JSON lines.
 */
typedef struct MiReading {
  /**
   * What the chair is told: a share of full speed, negative in reverse, and 0 in any doubt. Drive by this.
   */
  double speed;
  /**
   * A share of the full rate of turn, on the spot if the speed is 0; right is positive.
   */
  double turn;
  /**
   * The newest sample's time on the source's clock.
   */
  double time_s;
  /**
   * That sample's age.
   */
  double age_s;
  /**
   * The last step's evidence of imagery, from 0 to 1.
   */
  double probability;
  /**
   * The evidence over the recent steps, from 0 to 1.
   */
  double smoothed;
  /**
   * Whether the last step alone looks like imagery.
   */
  bool raw;
  /**
   * Whether the rider asks to go. This knows nothing of arming or the emergency stop.
   */
  bool go;
  /**
   * `ok`, `warming-up`, `artefact`, `bad-signal`, `stale` or `ended`.
   */
  char status[24];
  /**
   * `disarmed`, `emergency-stop`, `stopped`, `ready`, `moving` or `paused`.
   */
  char drive_state[24];
  /**
   * Why the drive is in that state.
   */
  char drive_reason[24];
} MiReading;

/**
 * What the rider is shown. It can grow at its end, so `mi_outlook` takes its size.
 */
typedef struct MiGuidance {
  /**
   * How near the chair is to waking, or to a move, from 0 to 1.
   */
  double sureness;
  /**
   * Changes with every prompt, even with one that repeats the last.
   */
  uint32_t prompt_number;
  /**
   * The move under way: `none`, `forward`, `back`, `left` or `right`.
   */
  char motion[12];
  /**
   * The wishes whose holder should imagine now, between spaces: `wake` or some moves. `stay` asks for rest.
   */
  char asks[64];
} MiGuidance;

/**
 * One step of a chunk. It can grow at its end, so `mi_push_chunk` takes its size.
 */
typedef struct MiStep {
  /**
   * How things stood when it ended.
   */
  struct MiReading reading;
  /**
   * What the rider was shown then.
   */
  struct MiGuidance guidance;
} MiStep;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Why the last failed call on this thread failed. The text is valid until the next failure on this thread.
 */
const char *mi_last_error(void);

/**
 * The kind of that failure and the settings that would cure it, by their names in Rust: `Mismatch [Montage]`.
 */
const char *mi_last_cause(void);

/**
 * Starts a switch that reads `source` on its own threads: `sim`, `lsl`, `lsl:NAME`, `explore:PORT`, `cyton:PORT`,
 * `mindwave:PORT`, `device:Explore_XXXX` or `file:PATH`. `options` is NULL, or `key=value` strings and then NULL.
 */
struct MiSwitch *mi_start(const char *model_path,
                          const char *source,
                          const char *const *options);

/**
 * Starts a switch without threads, for samples at `rate_hz` that you hand to `mi_push`.
 */
struct MiSwitch *mi_start_pushed(const char *model_path,
                                 double rate_hz,
                                 const char *const *options);

/**
 * Takes one sample in microvolts, stamped in seconds on any clock of yours. Its channels are those of the `montage`
 * option, or else the model's. Unless NULL, `*ends_step` tells whether there is a new decision.
 */
bool mi_push(const struct MiSwitch *switch_,
             double time_s,
             const double *sample_uv,
             size_t channels,
             bool *ends_step);

/**
 * Like `mi_push` for a sample at each of `times_s`. `samples_uv` holds them one after another, `channels` values each.
 *
 * Unless `steps` is NULL, it gets each step that ends. `*count` is its room beforehand, and then the number stored.
 * `size` is `sizeof *steps`. Room for 12 steps a second and 2 more is enough; with too little the call fails, but takes
 * the samples.
 */
bool mi_push_chunk(const struct MiSwitch *switch_,
                   const double *times_s,
                   const double *samples_uv,
                   size_t samples,
                   size_t channels,
                   struct MiStep *steps,
                   size_t size,
                   size_t *count);

/**
 * Says that samples were lost before the next one that is pushed.
 */
bool mi_note_gap(const struct MiSwitch *switch_);

/**
 * How things stand now. This never waits and cannot fail: whatever is wrong, it says stop.
 */
struct MiReading mi_latest(const struct MiSwitch *switch_);

/**
 * Like `mi_latest`, and also fills in what to show the rider at the same moment. `size` is `sizeof *guidance`.
 */
struct MiReading mi_outlook(const struct MiSwitch *switch_,
                            struct MiGuidance *guidance,
                            size_t size);

/**
 * The oldest notice that has not been taken, such as why the signal is bad, or NULL. The text is valid until the next
 * call on this thread.
 */
const char *mi_take_notice(const struct MiSwitch *switch_);

/**
 * Allows the chair to move, after rest and a fresh intent. Fails while the emergency stop is latched.
 */
bool mi_arm(const struct MiSwitch *switch_);

/**
 * Lifts the emergency stop and arms. Call this only when a person asks for it, never at start-up.
 */
bool mi_rearm(const struct MiSwitch *switch_);

/**
 * Stops the chair until it is armed again.
 */
bool mi_disarm(const struct MiSwitch *switch_);

/**
 * Stops the chair until `mi_rearm`. On failure the chair is stopped, but a restart would not remember it.
 */
bool mi_emergency_stop(const struct MiSwitch *switch_);

/**
 * Steers, from -1 (left) to 1 (right). Renew it at least twice a second, or the chair goes straight.
 */
bool mi_set_turn(const struct MiSwitch *switch_,
                 double turn);

/**
 * Gives the free distance ahead in metres. From the first call on, renew it every 0.4 s, or the chair stops.
 */
bool mi_set_distance_ahead(const struct MiSwitch *switch_,
                           double distance_m);

/**
 * The same behind the chair.
 */
bool mi_set_distance_behind(const struct MiSwitch *switch_, double distance_m);

/**
 * Moves an armed chair for an attendant: `forward`, `back`, `left`, `right` or `none`. Renew it every 0.3 s.
 */
bool mi_attend(const struct MiSwitch *switch_,
               const char *motion);

/**
 * Stops the chair until the rider wakes it, in any mode.
 */
bool mi_park(const struct MiSwitch *switch_);

/**
 * Ends the run and its threads. Fails if the run had ended on a failure. The switch then reads as ended.
 */
bool mi_stop(const struct MiSwitch *switch_);

/**
 * Ends the run if need be, and frees the switch.
 */
void mi_free(struct MiSwitch *switch_);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MI_SWITCH_H */
