package dev.enlist.sql.internal.script;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Follows what a script has set as PostgreSQL does, through its commits, rollbacks and savepoints. */
final class Settings {

    /** The state at a savepoint, or without a name at BEGIN. */
    private record Mark(@Nullable String savepoint, Map<String, Setting> session, Map<String, Setting> local) {}

    private final List<Mark> marks = new ArrayList<>();
    private Map<String, Setting> session = new HashMap<>();
    private Map<String, Setting> local = new LinkedHashMap<>();
    private boolean inTransaction;

    /** The value in force, {@link Setting#DEFAULT} if the script has set none, or null if its text does not say. */
    @Nullable
    String value(String name) {
        Setting setting = local.getOrDefault(name, session.get(name));
        return setting == null ? Setting.DEFAULT : setting.value();
    }

    /** The names whose values will end with the transaction, oldest first. */
    List<String> locals() {
        return List.copyOf(local.keySet());
    }

    void apply(Setting setting) {
        String name = setting.name();
        if (name.equals(Setting.ALL)) {
            List<String> spared = List.of(Setting.ROLE, Setting.USER);
            session.keySet().retainAll(spared);
            local.keySet().retainAll(spared);
            return;
        } else if (name.equals(Setting.USER)) {
            apply(new Setting(Setting.ROLE, Setting.DEFAULT, setting.local()));
        }
        if (setting.local()) {
            local.put(name, setting);
        } else {
            session.put(name, setting);
            local.remove(name);
        }
    }

    /** Outside BEGIN, each statement commits. */
    void endStatement() {
        if (!inTransaction) {
            local.clear();
        }
    }

    void follow(Control control) {
        if (control.kind() == Control.Kind.BEGIN && !inTransaction) {
            begin();
        } else if (control.ends() && inTransaction) {
            if (control.kind() == Control.Kind.ROLLBACK) {
                returnTo(marks.get(0));
            }
            local.clear();
            marks.clear();
            inTransaction = false;
            if (control.chains()) {
                begin();
            }
        } else if (control.kind() == Control.Kind.SAVEPOINT) {
            mark(control.savepoint());
        } else if (control.isAboutSavepoint()) {
            unwind(control.savepoint(), control.kind() == Control.Kind.ROLLBACK_TO);
        }
    }

    private void begin() {
        inTransaction = true;
        marks.clear();
        mark(null);
    }

    private void mark(@Nullable String savepoint) {
        marks.add(new Mark(savepoint, Map.copyOf(session), new LinkedHashMap<>(local)));
    }

    private void unwind(String savepoint, boolean rollsBack) {
        for (int i = marks.size() - 1; i >= 0; i--) {
            if (savepoint.equals(marks.get(i).savepoint())) {
                if (rollsBack) {
                    returnTo(marks.get(i));
                }
                marks.subList(rollsBack ? i + 1 : i, marks.size()).clear();
                return;
            }
        }
    }

    private void returnTo(Mark mark) {
        session = new HashMap<>(mark.session());
        local = new LinkedHashMap<>(mark.local());
    }
}
