package dev.enlist.sql.internal.reader;

import dev.enlist.tx.internal.text.SettingChange;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Tracks the settings that a script has made through its commits, rollbacks and savepoints, as PostgreSQL would. */
public final class ScriptSettings {

    /** The settings as they were at a savepoint, or at BEGIN if {@code savepoint} is null. */
    private record Mark(
            @Nullable String savepoint, Map<String, SettingChange> session, Map<String, SettingChange> local) {}

    private final List<Mark> marks = new ArrayList<>();
    private Map<String, SettingChange> session = new HashMap<>();
    private Map<String, SettingChange> local = new LinkedHashMap<>();
    private boolean inTransaction;

    /**
     * The value in force: {@link SettingChange#DEFAULT} if the script has set none, or null if the script's text does
     * not show the value.
     */
    @Nullable
    public String value(String name) {
        SettingChange setting = local.getOrDefault(name, session.get(name));
        return setting == null ? SettingChange.DEFAULT : setting.value();
    }

    /** The names whose values will end with the transaction, oldest first. */
    public List<String> locals() {
        return List.copyOf(local.keySet());
    }

    public void apply(SettingChange setting) {
        String name = setting.name();
        if (name.equals(SettingChange.ALL)) {

            session.keySet().retainAll(SettingChange.IDENTITY);
            local.keySet().retainAll(SettingChange.IDENTITY);
            return;
        } else if (name.equals(SettingChange.USER)) {
            apply(new SettingChange(SettingChange.ROLE, SettingChange.DEFAULT, setting.local()));
        }
        if (setting.local()) {
            local.put(name, setting);
        } else {
            session.put(name, setting);
            local.remove(name);
        }
    }

    /** Ends the local settings if no transaction is open, as each statement then commits by itself. */
    public void endStatement() {
        if (!inTransaction) {
            local.clear();
        }
    }

    public void follow(TransactionControl control) {
        if (control.kind() == TransactionControl.Kind.BEGIN && !inTransaction) {
            begin();
        } else if (control.ends() && inTransaction) {
            if (control.kind() == TransactionControl.Kind.ROLLBACK) {
                returnTo(marks.get(0));
            }
            local.clear();
            marks.clear();
            inTransaction = false;
            if (control.chains()) {
                begin();
            }
        } else if (control.kind() == TransactionControl.Kind.SAVEPOINT) {
            mark(control.savepoint());
        } else if (control.isAboutSavepoint()) {
            unwind(control.savepoint(), control.kind() == TransactionControl.Kind.ROLLBACK_TO);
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
