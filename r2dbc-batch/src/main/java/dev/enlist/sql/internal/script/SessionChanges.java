package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.exec.Verb;
import dev.enlist.sql.internal.script.ScriptItem.Statement;
import dev.enlist.sql.internal.text.Syntax;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What a script's text shows of the settings that it changes. */
final class SessionChanges {

    /** Searched for in routine bodies too. A false match costs nothing: that setting is found unchanged. */
    private static final Pattern CUSTOM_SETTING = Pattern.compile("(?i)\\b(?:(?:re)?set\\s++(?:(?:local|session)\\s++)?"
            + "|set_config\\s*+\\(\\s*+'++)([\\p{L}_\"][\\p{L}\\w$\"]*+\\.[\\p{L}\\w$\".]++)");

    private static final Pattern SET_CONFIG = Pattern.compile("set_config|SET_CONFIG");

    private final String script;
    private final Syntax syntax;
    private final boolean joins;
    private final Set<String> customSettings = new TreeSet<>();
    private boolean seen;

    /** A script joins if it runs in a caller's transaction, which goes on after it. */
    SessionChanges(String script, Syntax syntax, boolean joins) {
        this.script = script;
        this.syntax = syntax;
        this.joins = joins;
    }

    /** Throws if the statement changes what cannot be put back for the caller. */
    void inspect(Statement statement) {
        String sql = statement.sql();
        boolean planned = Verb.of(sql).isPlanned();
        if (syntax == Syntax.POSTGRESQL && (!planned || SET_CONFIG.matcher(sql).find())) {
            for (Matcher name = CUSTOM_SETTING.matcher(sql); name.find(); ) {
                customSettings.add(name.group(1).replace("\"", ""));
            }
        }
        if (planned) {
            return;
        }
        Words words = new Words(sql, syntax, 2);
        boolean changes = Set.of("set", "reset", "use").contains(words.get(0));
        seen |= changes;
        boolean lasts = syntax == Syntax.POSTGRESQL
                ? words.get(0).equals("reset") && words.get(1).equals("all")
                : changes && !sql.matches("(?is)set\\s+(@\\w|statement\\s).*");
        if (joins && lasts) {
            throw new ScriptException(
                    script,
                    statement.line(),
                    sql,
                    "This changes settings that cannot be put back for the rest of the surrounding transaction."
                            + " Remove it, or run the script outside that transaction.",
                    null);
        }
    }

    /** PostgreSQL does not list settings such as {@code app.tenant}, so they have to be asked for by name. */
    Set<String> customSettings() {
        return customSettings;
    }

    /** Any routine can change a session. But H2 drops an in-memory database with its last connection. */
    boolean taintsConnection() {
        return syntax != Syntax.H2 || seen;
    }
}
