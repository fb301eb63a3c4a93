package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.script.ScriptItem.Statement;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Ends a script's local settings where it would commit. */
final class LocalSettings {

    private final String script;
    private final Settings settings;

    /** Those that were set under a role that has since been left for good. */
    private final Set<String> ofEarlierRole = new HashSet<>();

    private @Nullable Statement unknown;
    private @Nullable Statement outlived;

    LocalSettings(String script, Settings settings) {
        this.script = script;
        this.settings = settings;
    }

    void before(Statement statement, Effects effects, Consumer<String> add) {
        Set<String> setForSession = new HashSet<>();
        for (Setting setting : effects.settings()) {
            String name = setting.name();
            List<String> kept = settings.locals();
            if (Kept.isIdentity(name) && !setting.local()) {
                kept.stream()
                        .filter(each -> !Kept.isIdentity(each) && ofEarlierRole.add(each))
                        .forEach(each -> Kept.keepIdentity("setting " + each, add));
            }
            boolean losesKept = name.equals(Setting.ALL) && kept.contains(Setting.ROLE);
            if (losesKept || (setting.local() && (name.equals(Setting.UNKNOWN) || setForSession.contains(name)))) {
                unknown = statement;
            } else if (!setting.isMode() && !name.equals(Setting.ENCODING)) {
                settings.apply(setting);
                settings.locals().stream()
                        .filter(each -> !kept.contains(each))
                        .forEach(each -> add.accept(Kept.keep(each)));
            }
            if (!setting.local()) {
                setForSession.add(name);
            }
        }
    }

    /** Newest first, so that each is put back under the role that could set it. */
    void commit(Consumer<String> add) {
        List<String> names = settings.locals();
        for (int i = names.size() - 1; i >= 0; i--) {
            String name = names.get(i);
            if (name.equals("temp_buffers")) {
                // Once a temporary table has been used, the server lets it be reset but not set.
                add.accept("set local temp_buffers to default");
            } else if (ofEarlierRole.contains(name)) {
                Kept.runAs("setting " + name, Kept.putBack(name), add);
            } else {
                add.accept(Kept.putBack(name));
            }
        }
        ofEarlierRole.clear();
        outlived = outlived == null ? unknown : outlived;
    }

    void rollBack() {
        unknown = null;
        ofEarlierRole.clear();
    }

    /** Call it before a statement that such a setting could affect. */
    void requireAllEnded() {
        if (outlived != null) {
            throw Rules.refusal(
                    script,
                    outlived,
                    "The text does not show which local setting must end with this statement's transaction, and the"
                            + " script goes on after that. Use a plain SET LOCAL, or run the script with"
                            + " statementByStatement().");
        }
    }
}
