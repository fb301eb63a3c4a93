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
 * A session's time zone. The driver keeps only what {@link TimeZone} makes of the server's name for it, which is right
 * for a region. It takes {@code GMT-09:00} with the wrong sign and {@code UTC+3} for GMT, so there the server is asked.
 */
public final class SessionZone {

    public static final String QUESTION = "SHOW TimeZone";

    /** POSIX's form of a fixed offset, which counts westwards. */
    private static final Pattern FIXED =
            Pattern.compile("(?:<[^>]*>|[^0-9,+-]*)([+-]?)(\\d{1,2})(?::(\\d{1,2})(?::(\\d{1,2}))?)?");

    /** The driver makes a new object at each report, or shares one among reports that mean the same. */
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

    /** If it never has, a rollback has no earlier zone to bring back. */
    public boolean hasEverChanged() {
        return everChanged;
    }

    /** Follows the server's last report. Returns false if that leaves the zone in doubt. */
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

    /** Takes an answer from the middle of a flight, as the server reports only at the end. It lasts until a refresh. */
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

    /** The settings, with the zone that the server has last reported. A function may have set that. */
    public TextSettings addTo(TextSettings settings) {
        TimeZone reported = reported();
        return reported == null || (first != null && reported.getID().equals(first.getID()))
                ? settings
                : settings.inZone(reported.getID());
    }
}
