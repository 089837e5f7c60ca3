"""From the wind at a height to air density, rotor speed, climate and energy."""
