package dev.enlist.sql.internal.reader;

import dev.enlist.sql.internal.reader.Effects.OnCommit;
import dev.enlist.sql.internal.reader.Effects.TempTable;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import dev.enlist.tx.internal.text.Words;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Gathers the {@link Effects} in PostgreSQL text, whether or not the branch that has them will be taken. */
final class EffectScanner {

    /** How many levels of quoted code are scanned: a routine's body, an EXECUTE in it, and an EXECUTE in that. */
    private static final int DEEPEST = 3;

    private final Map<String, Effects> routines;
    private final Set<SettingChange> settings = new LinkedHashSet<>();
    private final Set<TempTable> tables = new LinkedHashSet<>();
    private boolean setsConstraints;
    private boolean opensCursor;

    /**
     * A scanner that has found no effects yet.
     *
     * @param routines the effects of calling each known routine, by its name
     */
    EffectScanner(Map<String, Effects> routines) {
        this.routines = routines;
    }

    Effects effects(boolean certain) {
        return settings.isEmpty() && tables.isEmpty() && !setsConstraints && !opensCursor
                ? Effects.NONE
                : new Effects(List.copyOf(settings), certain, List.copyOf(tables), setsConstraints, opensCursor);
    }

    EffectScanner add(Effects effects) {
        effects.settings().forEach(this::add);
        tables.addAll(effects.tables());
        setsConstraints |= effects.setsConstraints();
        opensCursor |= effects.opensCursor();
        return this;
    }

    /**
     * Adds the effects of a statement.
     *
     * @param hasBody whether the statement's strings are code, as in DO or CREATE FUNCTION
     */
    EffectScanner scan(String sql, boolean hasBody) {
        scan(sql, hasBody, 0);
        return this;
    }

    private void scan(String sql, boolean hasBody, int depth) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        String previous = ";";
        String name = "";
        String table = SettingChange.UNKNOWN;
        boolean ifAbsent = false;
        boolean executes = false;
        try {
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                if (token.isComment()) {
                    continue;
                }
                String key = lexer.key();
                boolean starts = Words.BEFORE_STATEMENT.contains(previous);
                if (token == Token.STRING && (hasBody || executes) && depth < DEEPEST) {
                    scan(Words.unquote(sql.substring(lexer.start(), lexer.end())), false, depth + 1);
                } else if (starts && (key.equals("set") || key.equals("reset"))) {
                    set(words(sql, lexer.start()));
                } else if (starts && key.equals("open")) {
                    opensCursor = true;
                } else if (starts && key.equals("update")) {
                    Words words = words(sql, lexer.start());
                    if (words.get(words.lastOfName(1)).equals("pg_settings")) {
                        add(new SettingChange(SettingChange.UNKNOWN, null, false));
                    }
                } else if (starts && key.equals("create")) {
                    Words words = words(sql, lexer.start());
                    ifAbsent = words.isOuter(words.outer("table") + 1, "if");
                    table = create(words, ifAbsent);
                } else if (previous.equals("commit") && (key.equals("drop") || key.equals("delete"))) {
                    tables.add(
                            new TempTable(table, key.equals("drop") ? OnCommit.DROP : OnCommit.DELETE_ROWS, ifAbsent));
                } else if (key.equals("(") && name.equals("set_config")) {
                    SettingChange.ofCall(sql, lexer.start(), false).forEach(this::add);
                } else if (key.equals("(")) {
                    add(routines.getOrDefault(name, Effects.NONE));
                }
                executes = (depth > 0 && key.equals("execute")) || (executes && !key.matches(";|using|loop"));
                name = token == Token.WORD || token == Token.QUOTED_NAME ? Words.exact(lexer, token) : "";
                previous = key;
            }
        } catch (UnterminatedException notSql) {
            // The text is a body in another language, or one part of SQL that is concatenated at run time. The effects
            // found before this point are kept.
        }
    }

    private static Words words(String sql, int from) {
        return new Words(sql, from, Syntax.POSTGRESQL, SettingChange.MOST_WORDS);
    }

    private void set(Words words) {
        setsConstraints |= words.get(1).equals("constraints");
        SettingChange.of(words).forEach(this::add);
    }

    /** Adds a change at the end, and removes an equal earlier one, as only the last occurrence matters. */
    private void add(SettingChange setting) {
        settings.remove(setting);
        settings.add(setting);
    }

    /**
     * Examines a CREATE statement, and records its table if that is temporary. Returns the table's name, or
     * {@link SettingChange#UNKNOWN} if no table is created or its name is computed.
     */
    private String create(Words words, boolean ifAbsent) {
        int keyword = words.outer("table");
        int first = ifAbsent ? keyword + 4 : keyword + 1;
        String name = words.exact(words.lastOfName(first));
        if (keyword > 3 || name.equals("%")) {
            return SettingChange.UNKNOWN;
        }
        if (words.get(keyword - 1).startsWith("temp") || words.get(first).equals("pg_temp")) {
            tables.add(new TempTable(name, OnCommit.PRESERVE_ROWS, ifAbsent));
        }
        return name;
    }
}
