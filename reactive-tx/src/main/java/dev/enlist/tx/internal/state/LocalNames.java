package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The names of the settings that a transaction's statements have changed for that transaction only. PostgreSQL does not
 * show which settings are local and which are the session's.
 */
final class LocalNames {

    private final Set<String> names = ConcurrentHashMap.newKeySet();

    /** Records the command's local settings. Scripts are skipped, as a script restores its own settings. */
    void note(Command command) {
        if (!command.isScript()) {
            command.allFacts(Syntax.POSTGRESQL)
                    .flatMap(facts -> facts.settings().stream())
                    .filter(SettingChange::local)
                    .forEach(change -> names.add(nameOf(change, command)));
        }
    }

    /**
     * The setting's name. A name that a batch binds as a parameter is unknown, as a batch does not say which values
     * belong to which statement.
     */
    static String nameOf(SettingChange change, Command command) {
        return command.isCompound() && SettingChange.positionOf(change.name()) >= 0
                ? SettingChange.UNKNOWN
                : change.resolve(command.values().toArray()).name();
    }

    Set<String> all() {
        return Set.copyOf(names);
    }
}
