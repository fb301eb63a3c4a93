package dev.enlist.sql.internal.driver;

import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.postgresql.client.Client;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneRulesProvider;
import java.util.Objects;
import java.util.TimeZone;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * A session's time zone. The driver keeps only the {@link TimeZone} that Java makes of the server's name for the zone,
 * which is right for a region. But Java reads {@code GMT-09:00} with the wrong sign and {@code UTC+3} as GMT, so for
 * such names the server is asked.
 */
public final class SessionZone {

    public static final String QUESTION = "SHOW TimeZone";

    /** POSIX's form of a fixed offset, which counts westwards. */
    private static final Pattern FIXED =
            Pattern.compile("(?:<[^>]*>|[^0-9,+-]*)([+-]?)(\\d{1,2})(?::(\\d{1,2})(?::(\\d{1,2}))?)?");

    /**
     * The zone that one of the driver's {@code TimeZone} objects stands for. Those are compared by identity: the driver
     * makes a new object at each report, or shares one among reports that mean the same.
     */
    private record Answer(
            @Nullable TimeZone reported, @Nullable ZoneId zone) {}

    private final DriverSession session;
    private final Client client;
    private final @Nullable TimeZone first;
    private volatile @Nullable Answer asked;
    private volatile @Nullable Answer settled;
    private volatile @Nullable ZoneId current;
    private volatile boolean everChanged;

    SessionZone(DriverSession session, Client client) {
        this.session = session;
        this.client = client;
        this.first = reported();
    }

    @Nullable
    ZoneId current() {
        return current;
    }

    /** Whether the zone has ever changed. If not, a rollback has no earlier zone to restore. */
    public boolean hasEverChanged() {
        return everChanged;
    }

    /** Updates the zone from the server's last report. Returns false if the server has to be asked. */
    @SuppressWarnings("ReferenceEquality")
    public boolean refresh() {
        TimeZone reported = reported();
        Answer answer = settled;
        if (answer == null || answer.reported() != reported) {
            everChanged |= reported != first;
            answer = reported == null || reported.getID().startsWith("GMT")
                    ? asked
                    : new Answer(reported, reported.toZoneId());
            answer = answer != null && answer.reported() == reported ? answer : null;
            settled = answer;
        }
        current = answer == null ? null : answer.zone();
        return answer != null;
    }

    public Mono<Void> ask() {
        return session.query(QUESTION)
                .doOnNext(names -> {
                    asked = new Answer(reported(), parse(names.get(0)));
                    refresh();
                })
                .then();
    }

    /**
     * Sets the zone from an answer to {@link #QUESTION} in the middle of a flight, because the server reports a change
     * only at the flight's end. The value lasts until the next {@link #refresh}.
     */
    public void heard(String name) {
        current = parse(name);
    }

    private @Nullable TimeZone reported() {
        return client.getTimeZone().orElse(null);
    }

    private static @Nullable ZoneId parse(String name) {
        if (ZoneRulesProvider.getAvailableZoneIds().contains(name) || ZoneId.SHORT_IDS.containsKey(name)) {
            return ZoneId.of(name, ZoneId.SHORT_IDS);
        }
        Matcher fixed = FIXED.matcher(name);
        if (!fixed.matches()) {
            return null;
        }
        int seconds = 0;
        for (int part = 2; part <= 4; part++) {
            seconds = 60 * seconds + Integer.parseInt(Objects.requireNonNullElse(fixed.group(part), "0"));
        }
        return seconds > ZoneOffset.MAX.getTotalSeconds()
                ? null
                : ZoneOffset.ofTotalSeconds(fixed.group(1).equals("-") ? seconds : -seconds);
    }

    /** Adds the last reported zone to the settings if it has changed, since a function may have set it unseen. */
    public TextSettings addTo(TextSettings settings) {
        TimeZone reported = reported();
        return reported == null || (first != null && reported.getID().equals(first.getID()))
                ? settings
                : settings.inZone(reported.getID());
    }
}
