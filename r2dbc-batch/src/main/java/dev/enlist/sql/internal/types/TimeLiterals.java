package dev.enlist.sql.internal.types;

import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneRules;

/**
 * Writes dates and times in a form that the server reads under any DateStyle. Rounding and infinities are the same as
 * for a bound parameter.
 */
public final class TimeLiterals {

    private static final LocalDate FIRST_DATE = LocalDate.of(-4712, 1, 1);
    private static final long FIRST_SECOND = FIRST_DATE.toEpochDay() * 86_400;
    private static final long LAST_SECOND = LocalDate.MAX.toEpochDay() * 86_400;
    private static final int LAST_HALF_MICROSECOND = 999_999_500;

    private final CopyText out;

    /**
     * The zone in which moments are written. A column without a time zone drops the offset, so this must be the
     * session's zone for the column to store the same local time as for a bound parameter.
     */
    private final ZoneRules zone;

    public TimeLiterals(CopyText out, ZoneId zone) {
        this.zone = zone.getRules();
        this.out = out;
    }

    public void date(LocalDate date) {
        if (!infinite(date)) {
            day(date);
            era(date);
        }
    }

    public void timestamp(LocalDateTime timestamp) {
        if (!infinite(timestamp.toLocalDate())) {
            era(dayAndTime(timestamp));
        }
    }

    public void instant(Instant instant) {
        long second = instant.getEpochSecond();
        if (second < FIRST_SECOND || second >= LAST_SECOND) {
            out.text(second < 0 ? "-infinity" : "infinity");
            return;
        }
        // Rounded first, as the next second may be in another day or at another offset.
        Instant rounded = instant.getNano() < LAST_HALF_MICROSECOND ? instant : Instant.ofEpochSecond(second + 1);
        ZoneOffset offset = zone.getOffset(rounded);
        LocalDate date = dayAndTime(LocalDateTime.ofEpochSecond(rounded.getEpochSecond(), rounded.getNano(), offset));
        offset(offset);
        era(date);
    }

    public void time(LocalTime time) {
        // The last half microsecond of a day rounds to 24:00:00, which the server takes.
        long micros = (time.toNanoOfDay() + 500) / 1_000;
        long seconds = micros / 1_000_000;
        clock(seconds);
        if (micros != seconds * 1_000_000) {
            out.put('.').digits(micros - seconds * 1_000_000, 6);
        }
    }

    public void offset(ZoneOffset offset) {
        int seconds = offset.getTotalSeconds();
        out.put(seconds < 0 ? '-' : '+');
        if (seconds % 3_600 == 0) {
            out.digits(Math.abs(seconds) / 3_600, 2);
        } else {
            clock(Math.abs(seconds));
        }
    }

    private LocalDate dayAndTime(LocalDateTime timestamp) {
        LocalDate date = timestamp.toLocalDate();
        day(date);
        out.put(' ');
        time(timestamp.toLocalTime());
        return date;
    }

    private void clock(long seconds) {
        out.digits(seconds / 3_600, 2)
                .put(':')
                .digits(seconds / 60 % 60, 2)
                .put(':')
                .digits(seconds % 60, 2);
    }

    private void day(LocalDate date) {
        int year = date.getYear();
        out.digits(year > 0 ? year : 1L - year, 4).put('-');
        out.digits(date.getMonthValue(), 2).put('-').digits(date.getDayOfMonth(), 2);
    }

    private void era(LocalDate date) {
        if (date.getYear() <= 0) {
            out.text(" BC");
        }
    }

    private boolean infinite(LocalDate date) {
        boolean past = date.getYear() < FIRST_DATE.getYear();
        if (past || date.equals(LocalDate.MAX)) {
            out.text(past ? "-infinity" : "infinity");
            return true;
        }
        return false;
    }
}
