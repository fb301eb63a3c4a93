package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** The settings that a transaction's texts have set until it ends. PostgreSQL does not tell those from the session's. */
final class LocalNames {

    private final Set<String> names = ConcurrentHashMap.newKeySet();

    /** A script puts its own back. */
    void note(Command command) {
        if (!command.isScript()) {
            command.allFacts(Syntax.POSTGRESQL)
                    .flatMap(facts -> facts.settings().stream())
                    .filter(SettingChange::local)
                    .forEach(change -> names.add(nameOf(change, command)));
        }
    }

    /** A batch does not say which of its values are whose. */
    private static String nameOf(SettingChange change, Command command) {
        return command.isCompound() && SettingChange.positionOf(change.name()) >= 0
                ? SettingChange.UNKNOWN
                : change.resolve(command.values().toArray()).name();
    }

    Set<String> all() {
        return Set.copyOf(names);
    }
}
