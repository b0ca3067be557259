// A switch on a 32-bit Arduino, with one amplifier on each analogue pin. Put model.c beside this file:
//     muswitch export model.json -o docs/examples/switch/model.c --resolution SIZE_OF_A_COUNT
#define MUSWITCH_DECLARATIONS_ONLY
#include "model.c"

const int INPUT_PINS[] = {A0, A1, A2, A3, A4};  // in the order of muswitch_electrodes
const int SWITCH_PIN = 2;                       // to an optocoupler
const int32_t FULL_SCALE = 2048;                // half the range of a 12-bit converter

muswitch_switch the_switch;
uint32_t due_us;

void setup() {
  pinMode(SWITCH_PIN, OUTPUT);
  pinMode(LED_BUILTIN, OUTPUT);
  analogReadResolution(12);
  muswitch_switch_init(&the_switch, FULL_SCALE);
  due_us = micros();
}

void loop() {
  const int32_t late_us = (int32_t)(micros() - due_us);
  if (late_us < 0) return;
  const uint32_t lost = (uint32_t)late_us / MUSWITCH_PERIOD_US;
  if (lost) muswitch_switch_restart(&the_switch, lost);
  due_us += (lost + 1) * MUSWITCH_PERIOD_US;

  int32_t counts[MUSWITCH_N_ELECTRODES];
  bool fault = false;
  for (int e = 0; e < MUSWITCH_N_ELECTRODES; e++) {
    counts[e] = analogRead(INPUT_PINS[e]) - FULL_SCALE;
    fault |= muswitch_switch_quality(&the_switch, e) >= MUSWITCH_NOISE;
  }
  digitalWrite(SWITCH_PIN, muswitch_switch_push(&the_switch, counts) ? HIGH : LOW);
  digitalWrite(LED_BUILTIN, fault ? HIGH : LOW);  // check the electrodes
}
