package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.SessionZone;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tells where in a flight the time zone may change. The server reports a change only at the flight's end. */
final class ZoneWatch {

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
                    case OTHER -> isSetBy(control);
                    default -> zone.hasEverChanged();
                };
            }
        }
        return passes((SqlCommand) flight.get(command), toStatement) || changes;
    }

    /** Whether this is one of Enlist's own statements that gives the commands behind it another zone. */
    static boolean isSetBy(Command command) {
        return command instanceof Control control
                && control.kind() == Control.Kind.OTHER
                && mayChange(
                        SqlFacts.of(control.sql(), Syntax.POSTGRESQL),
                        control.values().toArray());
    }

    private boolean passes(SqlCommand sql, int end) {
        boolean changes = false;
        for (; statement < end; statement++) {
            changes = changes
                    || mayChange(
                            sql.facts(statement),
                            sql.statements().get(statement).values());
        }
        return changes;
    }

    static boolean mayChange(SqlFacts statement, @Nullable Object[] values) {
        for (SettingChange change : statement.settings()) {
            String name = change.resolve(values).name();
            if (name.equals("timezone") || name.equals(SettingChange.ALL) || name.equals(SettingChange.UNKNOWN)) {
                return true;
            }
        }
        return statement.verb() == Verb.CALL || statement.verb() == Verb.DO;
    }
}
