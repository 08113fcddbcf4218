# ASSUMPTIONS, not quotations. A farm replaces any value under `maintenance` in its farm.yaml.
# Geerts (2025) gives the offshore vessels and the offshore main bearing of a 3 MW turbine, without
# waves, capacities or inspections. The rest are round figures in proportion to those.

vessels:
  offshore:
    ctv: {day_rate_eur: 8000, fuel_eur_km: 5, speed_kmh: 25, wind_limit_ms: 12, wave_limit_m: 1.5,
          count: 2, jobs_per_day: 3}
    sov: {day_rate_eur: 18000, fuel_eur_km: 20, speed_kmh: 17.3, wind_limit_ms: 17,
          wave_limit_m: 2.5, jobs_per_day: 2}
    jack_up: {day_rate_eur: 50000, fuel_eur_km: 100, speed_kmh: 11.9, wind_limit_ms: 10,
              wave_limit_m: 2, mobilisation_eur: 57000, mobilisation_days: 14, lead_days: 30,
              setup_hours: 3, round_the_clock: true}
  onshore:
    van: {day_rate_eur: 150, fuel_eur_km: 0.5, speed_kmh: 60, wind_limit_ms: 14, count: 3}
    truck: {day_rate_eur: 1500, fuel_eur_km: 2, speed_kmh: 50, wind_limit_ms: 12, lead_days: 2}
    crane: {day_rate_eur: 12000, fuel_eur_km: 20, speed_kmh: 30, wind_limit_ms: 8,
            mobilisation_eur: 40000, mobilisation_days: 14, lead_days: 21, setup_hours: 6,
            round_the_clock: true}

# What an action takes on any component. `vessels` lists those that can do it, the usual one first.
actions:
  inspection: {material_eur: 0, hours: 3, technicians: 2, vessels: [ctv, sov, van]}
  minor: {material_eur: 1350, hours: 6, technicians: 2, life_extension: 0.3,
          vessels: [ctv, sov, van]}
  major: {material_eur: 3750, hours: 12, technicians: 4, life_extension: 0.5, vessels: [sov, truck]}
  preventive: {material_eur: 15000, hours: 36, technicians: 8, vessels: [jack_up, crane]}
  corrective: {material_eur: 60000, hours: 36, technicians: 8, vessels: [jack_up, crane]}

# Where a component differs. The main bearing, and any that a farm adds, are as above.
components:
  gearbox:
    minor: {material_eur: 2000}
    major: {material_eur: 20000, hours: 20}
    preventive: {material_eur: 130000, hours: 48}
    corrective: {material_eur: 230000, hours: 48}
  generator:
    major: {material_eur: 12000, hours: 20}
    preventive: {material_eur: 40000}
    corrective: {material_eur: 80000}
  generator_bearing:  # changed in the nacelle; one that seizes damages the shaft
    minor: {material_eur: 500}
    major: {material_eur: 2000, hours: 8}
    preventive: {material_eur: 6000, hours: 16, technicians: 3, vessels: [sov, truck]}
    corrective: {material_eur: 30000, hours: 32, technicians: 4, vessels: [sov, truck], lead_days: 7}
  transformer:
    preventive: {material_eur: 45000, hours: 24, technicians: 6}
    corrective: {material_eur: 70000, technicians: 6}
  converter:
    minor: {material_eur: 500}
    preventive: {material_eur: 10000, hours: 16, technicians: 3, vessels: [sov, truck]}
    corrective: {material_eur: 25000, hours: 24, technicians: 3, vessels: [sov, truck], lead_days: 7}
  hydraulics:
    minor: {material_eur: 300}
    major: {material_eur: 1500, hours: 8, technicians: 2, vessels: [ctv, sov, van]}
    preventive: {material_eur: 6000, hours: 12, technicians: 3, vessels: [sov, truck]}
    corrective: {material_eur: 20000, hours: 18, technicians: 3, vessels: [sov, truck], lead_days: 3}
