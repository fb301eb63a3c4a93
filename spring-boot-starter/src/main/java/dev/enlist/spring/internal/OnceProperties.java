package dev.enlist.spring.internal;

import static dev.enlist.spring.internal.EnlistProperties.set;

import dev.enlist.outbox.Once;
import dev.enlist.sql.Database;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;
import org.springframework.boot.convert.DurationUnit;

/**
 * The {@code enlist.once.*} properties.
 *
 * @param table Table of the Once bean, with or without its schema.
 * @param retention How long the Once bean keeps a key, in hours unless a unit is given.
 */
@ConfigurationProperties("enlist.once")
public record OnceProperties(
        @DefaultValue("enlist_once") String table,
        @DurationUnit(ChronoUnit.HOURS) @DefaultValue("24h") Duration retention) {

    public Once toOnce(Database database) {
        Once once = set(Once.of(database), "once.table", table, Once::table);
        return set(once, "once.retention", retention, Once::retention);
    }
}
