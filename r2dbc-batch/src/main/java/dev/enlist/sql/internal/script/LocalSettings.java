package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.sql.internal.reader.ScriptSettings;
import dev.enlist.tx.internal.text.SettingChange;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Ends a script's local settings where it would commit. */
final class LocalSettings {

    private final String script;
    private final ScriptSettings settings;

    /** The local settings that were made under a role which the script has since left with a non-local SET. */
    private final Set<String> ofEarlierRole = new HashSet<>();

    private @Nullable Statement unknown;
    private @Nullable Statement outlived;

    LocalSettings(String script, ScriptSettings settings) {
        this.script = script;
        this.settings = settings;
    }

    void before(Statement statement, Effects effects, Consumer<String> add) {
        Set<String> setForSession = new HashSet<>();
        for (SettingChange setting : effects.settings()) {
            String name = setting.name();
            List<String> kept = settings.locals();
            if (KeptSettings.isIdentity(name) && !setting.local()) {
                kept.stream()
                        .filter(each -> !KeptSettings.isIdentity(each) && ofEarlierRole.add(each))
                        .forEach(each -> KeptSettings.keepIdentity("setting " + each, add));
            }
            boolean losesKept = (name.equals(SettingChange.ALL) && kept.contains(SettingChange.ROLE))
                    || (name.equals(SettingChange.UNKNOWN) && !kept.isEmpty());
            if (losesKept
                    || (setting.local() && (name.equals(SettingChange.UNKNOWN) || setForSession.contains(name)))) {
                unknown = statement;
            } else if (!setting.isMode() && !name.equals(SettingChange.ENCODING)) {
                settings.apply(setting);
                settings.locals().stream()
                        .filter(each -> !kept.contains(each))
                        .forEach(each -> add.accept(KeptSettings.keep(each)));
            }
            if (!setting.local()) {
                setForSession.add(name);
            }
        }
    }

    /** Restores the local settings, newest first, so that each is restored under the role that was able to set it. */
    void commit(Consumer<String> add) {
        List<String> names = settings.locals();
        for (int i = names.size() - 1; i >= 0; i--) {
            String name = names.get(i);
            if (name.equals("temp_buffers")) {
                // Once a temporary table has been used, the server lets it be reset but not set.
                add.accept("set local temp_buffers to default");
            } else if (ofEarlierRole.contains(name)) {
                KeptSettings.runAs("setting " + name, KeptSettings.putBack(name), add);
            } else {
                add.accept(KeptSettings.putBack(name));
            }
        }
        ofEarlierRole.clear();
        outlived = outlived == null ? unknown : outlived;
    }

    void rollBack() {
        unknown = null;
        ofEarlierRole.clear();
    }

    /**
     * Refuses the script if it has committed with a local setting that could not be tracked, and so was not ended. Call
     * this before any statement that the setting could affect.
     */
    void requireAllEnded() {
        if (outlived != null) {
            throw ScriptRules.refusal(
                    script,
                    outlived,
                    "The text does not show which local setting must end with this statement's transaction, and the"
                            + " script goes on after that. Use a plain SET LOCAL, or run the script with"
                            + " statementByStatement().");
        }
    }
}
