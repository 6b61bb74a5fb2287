"""Every fixed threshold of the safety code and of the rules for a sensor's health.

A name ends in its unit: `_K_S` is kelvin a second, `_SHARE` a fraction and `_TIMES` a factor. The
values are engineering judgement, tried only on the simulated rig. Limits that depend on the rig are
in its rig file. The crisis detector also reads logs, and keeps its own in `boiling/crisis.py`.
"""

# The gate
RETURN_TO_ZERO_S = 30.0  # a motorised variac runs back for this long, before its contactor closes
MOST_CREEP_TIMES = 1.25  # the voltage of the power limit: for a resistance above the stated one
CREEP_SHARE_S = 0.001  # of that voltage: so slow that the meters show each rise before the next

# Alarms and margins
ALARM_CLEAR_S = 10.0  # a reading that hovers at its limit gives one alarm, not one for each pass
NEAR_LIMIT_SHARE = 0.9  # of the way to a limit: the status warns before the trip
POOL_SCALE_K = 40.0  # so that the pool is shown near its limit about when the pressure is

# Slow changes: is the rig safe to leave?
SMOOTHING_S = 5.0  # takes most of the noise from a reading, and delays it little
SLOW_TREND_S = 25.0  # with that smoothing, 0.05 K of noise gives under a third of STILL_K_S
STILL_K_S = 0.003  # a temperature that moves more slowly may be only noise
STILL_PRESSURE_SHARE_S = 1e-4  # of the pressure limit; likewise
SOON_S = 1800.0  # a limit that is reached within this time needs a person at the rig

# Limits that look ahead
WALL_RISE_OVER_S = 2.0  # short, since a burn-out takes seconds
WALL_AHEAD_S = 8.0  # the cartridge's stored heat keeps the wall rising after the cut
CORE_RISE_OVER_S = 10.0  # a block is slow, so its rate can be taken over more samples
CORE_AHEAD_S = 20.0  # the cartridges are hotter than the block, and warm it on after a cut
PRESSURE_AHEAD_S = 10.0  # the heaters' stored heat goes on making vapour after a cut
POOL_DOUBT_K = 0.5  # the most that is added for a probe's error: a coarse one must not stop a run

# Switches and outputs
SWITCH_CLOSED_SHARE = 0.5  # a switch reads 0 or 1
BATH_PATIENCE_TIMES = 8  # `reading_loss_s`: a bath holds its last set-point by itself

# The heaters' circuits
SHORT_TIMES = 1.5  # the current that is due: more than a cold heater draws
OPEN_SHARE = 0.3  # of the current that is due: less than a hot heater draws
DRY_WIRE_SHARE = 1 / 1.5  # likewise; a resistance stated at room temperature stays inside it
TELLING_CURRENT_SHARE = 0.04  # of the full current: less may be the meter's own error
ABOVE_RATING_TIMES = 1.03  # the heater's rating, with room for the mains and the meters
ABOVE_MATERIAL_TIMES = 1.1  # the material's flux limit, with room for the loop's overshoot
OVER_FLUX_S = 10.0  # a rod's flux is noisy, and overshoots briefly as boiling begins
VOLTS_HIGH_TIMES = 1.15  # the command: more than the mains rise
VOLTS_LOW_SHARE = 0.75  # of the command: a 15 % sag is ridden through
NOT_FOLLOWING_S = 3.0  # several samples, so that one late reading does not trip
CLOSING_SHARE_S = 0.04  # of the power: a meter that closes in so fast is only slow
OFF_SET_POINT_SHARE = 0.08  # of the power: far more than the loop leaves uncorrected
OFF_SET_POINT_S = 400.0  # a shorter sag of the mains only flags a point
NOT_FOLLOWING_BY_HAND_S = 300.0  # time for a person to turn a variac and read the meters
OPERATOR_ABSENT_S = 600.0  # a rig worked by hand has no other way to switch off

# A surface or probe that is not wetted
DRY_SUPERHEAT_K = 8.0  # below it, a low h may be natural convection
DRY_WARMING_K_S = 0.005  # a wetted wall settles, and a dry one does not
DRY_S = 20.0  # for the rate, and again for the trip: a wetted wall settles sooner after a step
UNCOVERED_K = 10.0  # no liquid is so far above its boiling point
UNCOVERED_S = 10.0  # longer than a splash or a bad reading
MISFIT_EVERY_S = 5.0  # a rod's fit is too costly for every sample
MISFIT_S = 30.0  # a change of power bends a rod's profile for less time

# Loss of cooling
COOLANT_GAP_S = 30.0  # longer than the inlet's thermocouple lags
LONGEST_PIPE_S = 300.0  # coolant may take this long to arrive, whatever the rig file says
TOO_WARM_K = 4.0  # above the target: more than the pool's loop overshoots
TOO_WARM_S = 120.0  # long enough for the trend to turn after the operator lowers the pressure
TOO_WARM_K_S = 0.001  # over that time, so little is more than noise

# Stray heat, from temperatures alone. These are estimates: an ammeter is the remedy
STRAY_CONDUCTANCE_TIMES = 2.5  # `condenser_w_k` is an estimate, and air or fouling lowers it
STRAY_TELLING_SHARE = 0.4  # of the auxiliary heater's rating: less is lost in that doubt
STRAY_COOLANT_WARMED_K = 0.3  # less may be the two thermocouples' error
STRAY_CARRIED_S = 400.0  # longer than the condenser needs to settle after a step
STRAY_WARMING_S = 90.0  # stored heat warms the pool for less time
STRAY_SHEDDING_S = 240.0  # a pool needs this to shed its own heat, so a shorter cooling cannot tell
STRAY_COOLING_K_S = 0.002  # a pool that cools faster is giving up heat of its own
STRAY_COOLING_OVER_S = 60.0  # for that rate, because of noise
STRAY_HOT_C = 35.0  # warmer than any room
STRAY_COOLED_K, STRAY_HOT_S = 0.2, 600.0  # true of any pool that cools within eight hours
WARM_ROOM_C = 25.0  # the room may heat a pool that is colder
ROOM_W_K, ROOM_K_S = 5.0, 0.008  # the most heat that it gives, and the fastest that it warms one

# A block with no power meter
BLOCK_CARTRIDGE_S = 60.0  # the longest that a change of power takes to reach the core
BLOCK_TREND_S = 30.0  # long enough to tell a cooling core from noise
BLOCK_TOO_MUCH_TIMES = 1.5  # the commanded power: more than the mains and the resistance explain
BLOCK_TOO_MUCH_S = 60.0  # longer than stored heat can look like a supply that is on
BLOCK_TOO_LITTLE_SHARE = 0.5  # of its earlier heat: more than a sag of the mains takes
BLOCK_SAME_COMMAND_SHARE = 0.97  # the loop trims a steady command by less than the rest
BLOCK_TELLING_SHARE = 0.02  # of the heater's rating: less may be the rod's own error
BLOCK_ABOVE_POOL_K = 5.0  # a core that is nearer may be warmed by the pool
BLOCK_SLOWEST_COOLING_S = 7200.0  # an unheated block's time constant; the mains move it more slowly

# The proof that the rig is what its files say
PROOF_EVERY_S = 2.0  # its readings move slowly
PROOF_QUICK_S, PROOF_SLOW_S = 10.0, 90.0  # longer than a bad reading; longer than a wall lags
PROOF_CRITICAL_SHARE = 0.05  # of the critical flux: harmless, and enough to warm any surface
LEAST_RISE_K = 0.2  # at that flux; the best structured surfaces warm by more
MOST_AIR_KPA = 110.0  # a leak cannot bring in more than the atmosphere has
WARMED_AIR_TIMES = 1.5  # warming, and the liquid's swelling, raise the pressure of air by less
POOL_ANSWER_S, POOL_ANSWER_K_S = 600.0, 5e-4  # a pool that warms more slowly would take all day
FULL_POWER_SHARE = 0.9  # of a pool heater's rating
UNHEATED_S = 300.0  # for a wall to lose most of its heat
TUBE_LAG_S, CHIP_LAG_S = 600.0, 120.0  # the longest time constants, in natural convection
WALL_TREND_S = 40.0  # long enough to tell a wall that follows its pool from noise
AWAY_FROM_ROOM_K = 4.0  # nearer, a gap is an offset, which the isothermal check reports
UNHEATED_GAP_K, UNHEATED_GAP_SHARE = 0.3, 0.04  # for layers in the pool, and heat from the room
WARM_ROD_C = 150.0  # where a rod's accuracies are taken
MOST_HEAT_TIMES = 1.1  # the power: a rod's conductivity and area are known better
LEAST_HEAT_SHARE = 0.05  # of the power; one real rod delivers only 25 to 37 %
TELLING_POWER_SHARE = 0.33  # of the heater's rating: less may all be lost to the room
BLOCK_MOST_J_K = 2000.0  # 5 kg of copper, for the heat that a cooling block gives up
BLOCK_WARMING_SHARE = 0.1  # of the heater's rating: with more, a core's rate bounds its capacity
STEEP_ROD_K = 15.0  # along a rod: it carries real heat, so a small share is not merely a low flux
HIDDEN_CRITICAL_SHARE = 0.35  # of the critical heat: the most that may then leave unexplained
LEAST_SHOWN_SHARE = 0.65  # of added power, after the room's loss; aluminium for copper shows 0.43
SCALE_FROM_CRITICAL_SHARE, SCALE_TO_CRITICAL_SHARE = 0.03, 0.15  # enough to tell, and harmless
BLOCK_ROOM_W_K = 0.5  # the most heat that a cold block takes from the room
LEAST_CONVECTION_SHARE = 0.3  # of natural convection, whose estimate is within a factor of two
METERS_APART_SHARE = 0.5  # more than a meter lags, or a resistance is misstated

# The boiling crisis of a heater with no thermometer
OHMS_E_FOLD_K = 500.0  # as if it rose 0.2 % a kelvin. A real metal rises more, or else melts
OHMS_TELLING_SHARE = 0.05  # of the full voltage: below it, V/I is mostly the meters' error
OHMS_OPEN_TIMES = 10.0  # the nominal resistance: the heater has broken
SENSOR_GLITCH_SAMPLES = 3  # a rod's fit jumps while a thermometer is out; so few are passed over

# Readings that cannot be true
BEYOND_DOUBT_K = 5.0  # more than a liquid is superheated in its bulk, or two sound sensors differ
COOL_ROOM_C = 10.0  # a charged boiler in a room is no colder
JUMP_LEAST_K, JUMP_DRIFT_K_S = 0.5, 0.1  # a temperature may move so far, and so fast, with no cause
JUMP_LEAST_SHARE, JUMP_DRIFT_SHARE_S = 0.002, 0.001  # of its range; likewise for other channels
JUMP_MAINS_SHARE = 0.02  # of a meter's reading: the mains move so far between two samples
JUMP_SCATTER_TIMES = 8.0  # the mean step: 6.4 σ of normal noise
JUMP_SCATTER_SHARE = 0.1  # each step's weight in that mean, so that noise is soon learnt
JUMP_PEER_TIMES = 4.0  # the step of its neighbours: a true change shows in them too
JUMP_COMMAND_TIMES = 1.5  # the change of command, with room for the mains and the resistance
JUMP_STORED_HEAT_S = 60.0  # for which a heater's core can go on warming the wall

# A thermocouple that is stuck
STUCK_SAMPLES = 30  # a sound one on a coarse converter can repeat itself for fewer
STUCK_MOVED_K = 0.25  # more than a converter's step, so a sound one would have changed
STUCK_IN_A_ROD_K = 2.0  # the top of a rod moves far less than its foot
STUCK_FINE_SHARE = 0.6  # of samples; a reading between two steps of its converter changes in half
STUCK_OVERDUE_S = 30.0  # longer than a wall lags a change of power
STUCK_FLUX_KW_M2 = 0.3  # a smaller change of flux may not move the wall
SUPERHEAT_EXPONENT = 0.3  # superheat grows as q^0.3 in boiling, and faster in convection
LEFT_BEHIND_SAMPLES = 5  # one that reads low and has not changed for so many is stuck, not loose
FROZEN_SAMPLES = 200  # with nothing moving, only a long silence is a sign
FROZEN_LIVELY_SHARE = 0.1  # of samples: if the others change so often, noise would move it too

# A thermocouple that disagrees
AGREEMENT_MARGIN_K = 0.05  # beyond their accuracy, for noise
TELLING_SUPERHEAT_K = 2.0  # below it, a loose one reads like the rest
FAILING_S = 5.0  # longer than a bubble or a spike
RESTORE_S = 120.0  # so that one with a bad contact does not come and go
RESTORE_SUPERHEAT_SHARE = 0.9  # of the superheat that it failed at: its fault would show again
RESTORE_AGREEMENT_TIMES = 20  # or a superheat so large that an offset cannot hide the fault
CONTACT_LOOK_S = 5.0  # a slight loss of contact shows only in a median of several samples
CONTACT_BELOW_OTHERS_SHARE = 0.10  # of the superheat; a sound tube spreads by up to 6 %
CONTACT_BELOW_PAST_SHARE = 0.04  # of the superheat; its own place among the others varies less
CONTACT_SIGMAS = 4.0  # of its usual fluctuation, which boiling does not reach
CONTACT_FLUCTUATION_S = 30.0  # the longer a fall outlasts this, the less it can be a fluctuation
CONTACT_LEARNING_S, CONTACT_MEMORY_S = 60.0, 300.0  # to learn its place, and to follow a drift
CONTACT_NEW_STATE_SHARE = 0.3  # of the superheat: after such a change the pattern is learnt afresh
END_SHARE, END_MOST_K = 0.08, 2.5  # of the superheat, and at most: a sound tube's ends differ so

# After the cut
ONE_METER_OFF_TIMES = 2  # of the power that counts as off: one meter rests on a nominal resistance
CONFIRM_OFF_S = 12.0  # beyond the heater's own response; long enough for a meter's brief time-out
CONFIRM_OFF_BY_HAND_S = 120.0  # for a person to switch off and read the meters
METERS_FALLING_S = 30.0  # the most that is added for slow meters that are on their way to off
METERS_TREND_S = 3.0  # a few samples, to tell how fast they fall
HAZARD_PASSING_S = 90.0  # a hazard that is over sooner was only stored heat
HAZARD_CLEAR_S = 60.0  # one that lasted must be gone for this long
NEAR_CRITICAL_SHARE = 0.8  # of the critical flux: above it, a colder bath could burn the heater out
HARMLESS_PRESSURE_SHARE = 0.8  # of the limit: the most that a bath left alone may cause
ENGINE_FROZEN_S = 6.0  # of silence; it leaves 4 s of the 10 s promised for switching off
