package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.LateValues;
import dev.enlist.sql.internal.driver.SessionZone;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.text.TextCache;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Tells where in a flight the time zone may change, which the server reports only at the flight's end. */
final class ZoneWatch {

    private static final Pattern CHANGE = Pattern.compile("(?i)time\\s*zone|\\breset\\s+all\\b|^\\s*call\\b");
    private static final TextCache<Boolean> TEXTS = new TextCache<>(1 << 16, changes -> 0);

    private final SessionZone zone;
    private List<Command> flight = List.of();
    private int command;
    private int statement;
    private boolean inDoubt;

    ZoneWatch(SessionZone zone) {
        this.zone = zone;
    }

    void begin(List<Command> commands) {
        flight = commands;
        command = 0;
        statement = 0;
        inDoubt = !zone.refresh();
    }

    /** Lets go of the flight, whose values may be large. */
    void end() {
        flight = List.of();
    }

    /** Whether the zone may have changed between the last place asked about and this statement of this command. */
    boolean changesBefore(int toCommand, int toStatement) {
        boolean changes = inDoubt;
        inDoubt = false;
        for (; command < toCommand; command++, statement = 0) {
            Command passed = flight.get(command);
            if (passed instanceof SqlCommand sql) {
                changes |= passes(sql, sql.statements().size());
            } else if (passed instanceof Control control) {
                changes |= switch (control.kind()) {
                    case BEGIN, SAVEPOINT, RELEASE, UNDO_READS -> false;
                    case OTHER -> mayChange(control.sql(), control.values().toArray());
                    default -> zone.hasEverChanged();
                };
            }
        }
        return passes((SqlCommand) flight.get(command), toStatement) || changes;
    }

    private boolean passes(SqlCommand sql, int end) {
        boolean changes = false;
        for (; statement < end; statement++) {
            BoundSql bound = sql.statements().get(statement);
            changes = changes || (LateValues.mayAffect(sql.facts(statement)) && mayChange(bound.sql(), bound.values()));
        }
        return changes;
    }

    private static boolean mayChange(String sql, @Nullable Object[] values) {
        return TEXTS.get(sql, "", (text, none) -> CHANGE.matcher(text).find())
                || Arrays.stream(values)
                        .anyMatch(value -> value instanceof String name && name.equalsIgnoreCase("TimeZone"));
    }
}
