# For `alks audit RUN.csv --columns openacc_columns.yaml`: the second vehicle of a platoon in the
# JRC's OpenACC data. IVS1 is the gap between vehicles 1 and 2; for vehicle 3, count each up by one.
format_version: 1
columns:
  time: Time [s]
  speed: Speed2 [m/s]
  gap: IVS1 [m]
  lead_speed: Speed1 [m/s]
