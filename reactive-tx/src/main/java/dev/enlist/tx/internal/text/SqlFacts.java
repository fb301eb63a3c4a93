package dev.enlist.tx.internal.text;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What the text of one statement shows.
 *
 * @param control its name in upper case if it is transaction control
 * @param head its first tokens, in lower case; empty for one that is quoted
 * @param onlyReads whether nothing in it writes, unless a function does
 * @param returns whether it has a RETURNING clause
 * @param namesClient whether it names STDIN or STDOUT, as a COPY from or to the client does
 * @param called the names that stand before a bracket, as PostgreSQL would spell them
 * @param inner the statements that it runs, if it is one of MariaDB's anonymous blocks
 * @param readsClock whether it has a literal such as {@code 'now'}, which PostgreSQL fixes when it parses the text
 */
public record SqlFacts(
        Verb verb,
        @Nullable String control,
        List<String> head,
        boolean onlyReads,
        boolean locksRows,
        boolean returns,
        boolean namesClient,
        Set<String> called,
        boolean readsClock,
        boolean outlivesRollback,
        List<SettingChange> settings,
        List<SqlFacts> inner) {

    private static final int HEAD = 8;

    /** Longer than any literal of a time or a range of times. */
    private static final int LONGEST_TIME = 200;

    private static final Pattern CLOCK =
            Pattern.compile("(?i)(?:['$\\[({,\"\\d]|[ap]m)\\s*+(?:now|today|tomorrow|yesterday)\\b");
    private static final Pattern LASTING = Pattern.compile("pg_(try_)?advisory_(un)?lock(_shared|_all)?|dblink\\w*");

    /** Keywords that are common before a bracket, and are never the name of a user's function. */
    private static final Set<String> KEYWORDS =
            Set.of("and any as count exists from in join not on or select using where".split(" "));

    /** The commonest other words before a bracket that have no side effect: built-in functions, types and keywords. */
    private static final Set<String> HARMLESS = Set.of(("abs all array array_agg avg by cast coalesce concat date_trunc"
                    + " else extract filter generate_series greatest json_agg json_build_object jsonb_agg jsonb_build_object"
                    + " lateral least length lower max min now nullif numeric over rank round row_number string_agg substring"
                    + " sum then to_char trim union unnest upper values varchar when")
            .split(" "));

    /** After these keywords, a name before a bracket is that of a table, and the bracket lists its columns. */
    public static final Set<String> BEFORE_ALIAS = Set.of("as", "with", "recursive");

    private static final Set<String> OUTSIDE_TRANSACTIONS = Set.of("database", "tablespace", "subscription", "system");

    private static final Set<String> BEFORE_SETTING = Set.of("session", "local", ".");

    private static final Set<String> BEFORE_NAME_OR_LOCK = Set.of("for", "key", "as", "select", ",");

    private static final TextProperty<List<SqlFacts>> ALL =
            new TextProperty<>((text, rules) -> scan(text, rules, Integer.MAX_VALUE), all -> 512L * all.size());

    /** The facts of the first statement in the text. */
    public static SqlFacts of(String sql, Syntax syntax) {
        return allOf(sql, syntax).get(0);
    }

    /**
     * The facts of each statement in any text, however malformed; there is at least one. A text is scanned once, and
     * cached.
     */
    public static List<SqlFacts> allOf(String sql, Syntax syntax) {
        return ALL.of(sql, syntax);
    }

    /**
     * The facts of a statement that is sent once and may be huge. Only its start is read, and the worst is assumed of
     * the rest.
     */
    public static SqlFacts skim(String sql, Syntax syntax) {
        SqlFacts start = scan(sql, syntax, HEAD).get(0);
        return new SqlFacts(
                start.verb,
                start.control,
                start.head,
                false,
                true,
                true,
                true,
                Set.of(),
                true,
                true,
                List.of(),
                List.of());
    }

    /**
     * Applies the function to each statement of the text, inner ones included, and returns the first result that is not
     * null; else null.
     */
    public static @Nullable String firstName(String sql, Syntax syntax, Function<SqlFacts, @Nullable String> naming) {
        for (SqlFacts statement : allOf(sql, syntax)) {
            String name = naming.apply(statement);
            for (int i = 0; name == null && i < statement.inner.size(); i++) {
                name = naming.apply(statement.inner.get(i));
            }
            if (name != null) {
                return name;
            }
        }
        return null;
    }

    /** Whether the statement leaves nothing for a rollback to undo: neither a write nor a row lock. */
    public boolean leavesNoTrace() {
        return onlyReads && !locksRows && HARMLESS.containsAll(called);
    }

    /** Whether PostgreSQL refuses it inside a transaction. It refuses a few rare forms of other statements too. */
    public boolean refusesTransaction() {
        return switch (head(0)) {
            case "vacuum", "reindex", "cluster" -> true;
            case "commit", "rollback" -> head(1).equals("prepared");
            case "discard" -> head(1).equals("all");
            case "create", "drop", "alter" -> head.contains("concurrently") || OUTSIDE_TRANSACTIONS.contains(head(1));
            default -> false;
        };
    }

    /** Like {@link #control}, but also for a statement that turns auto-commit on or off inside one of MariaDB's blocks. */
    public @Nullable String controlAtAnyDepth() {
        if (control != null || inner.isEmpty()) {
            return control;
        }
        return inner.stream().anyMatch(SqlFacts::setsAutocommit) ? "SET AUTOCOMMIT" : null;
    }

    private boolean setsAutocommit() {
        int at = head(1).equals("@") && head(2).equals("@") ? 3 : 1;
        while (BEFORE_SETTING.contains(head(at))) {
            at++;
        }
        return head(0).equals("set") && head(at).equals("autocommit");
    }

    /** One of the first tokens, or an empty string. */
    public String head(int index) {
        return index < head.size() ? head.get(index) : "";
    }

    private static List<SqlFacts> scan(String sql, Syntax syntax, int mostTokens) {
        Lexer lexer = new Lexer(Chars.of(sql), syntax);
        StatementScanner scanner = new StatementScanner(lexer, syntax);
        List<SqlFacts> all = new ArrayList<>(1);
        Reading reading = new Reading();
        try {
            for (Token token = scanner.next();
                    token != Token.END && reading.tokens < mostTokens;
                    token = scanner.next()) {
                if (token == Token.TERMINATOR && !scanner.isEmpty()) {
                    all.add(reading.facts(scanner.control(), syntax));
                    reading = new Reading();
                } else if (token != Token.TERMINATOR && !token.isComment() && token != Token.CONDITIONAL_MARK) {
                    if (scanner.startsInnerStatement()) {
                        reading.inner.add(new Reading());
                    }
                    reading.add(token, lexer, sql, syntax);
                }
            }
        } catch (UnterminatedException leftToTheServer) {
            reading.writes = true;
        }
        if (all.isEmpty() || reading.tokens > 0) {
            all.add(reading.facts(scanner.control(), syntax));
        }
        return all;
    }

    /** One statement's tokens so far. */
    private static final class Reading {

        private final List<SettingChange> settings = new ArrayList<>(0);

        private final List<Reading> inner = new ArrayList<>(0);
        private final List<String> head = new ArrayList<>();
        private final Set<String> called = new HashSet<>();
        private @Nullable String first;
        private String previous = "";
        private int tokens;
        private boolean afterName;
        private boolean beforeAlias;
        private boolean writes;
        private boolean locks;
        private boolean returns;
        private boolean client;
        private boolean clock;

        void add(Token token, Lexer lexer, String sql, Syntax syntax) {
            String key = lexer.key();

            boolean quoted = token == Token.STRING || token == Token.QUOTED_NAME;
            String word = key.isEmpty() ? Words.exact(lexer, token) : key;
            noteSettings(lexer, sql, syntax, tokens++ == 0, previous);
            if (token == Token.STRING && "do".equals(first) && syntax == Syntax.POSTGRESQL) {
                noteSettingsInBlock(Words.unquote(lexer.text()));
            }
            if (key.equals("(") && afterName && !KEYWORDS.contains(previous)) {
                called.add(previous);
            }
            // INTO stands in INSERT, MERGE and SELECT INTO.
            writes |= key.equals("into") || ((key.equals("update") || key.equals("delete")) && mayStartAStatement());
            returns |= key.equals("returning") && (writes || !"with".equals(first));
            client |=
                    (key.equals("stdin") || key.equals("stdout")) && (previous.equals("from") || previous.equals("to"));
            locks |= previous.equals("for") && key.matches("update|share|no|key");
            clock |= token == Token.STRING
                    && word.length() <= LONGEST_TIME
                    && CLOCK.matcher("'" + word).find();
            first = first == null && !key.equals("(") ? key : first;
            afterName = (token == Token.WORD || token == Token.QUOTED_NAME) && !beforeAlias;
            previous = word;
            beforeAlias = BEFORE_ALIAS.contains(key);
            if (head.size() < HEAD) {
                head.add(quoted ? "" : word);
            }
            if (!inner.isEmpty()) {
                inner.get(inner.size() - 1).add(token, lexer, sql, syntax);
            }
        }

        /**
         * Whether an UPDATE or DELETE here may start a statement. After WITH, the SEARCH and CYCLE clauses let any name
         * stand before the main statement.
         */
        private boolean mayStartAStatement() {
            return "with".equals(first)
                    ? !BEFORE_NAME_OR_LOCK.contains(previous)
                    : previous.equals("(") || previous.equals(")");
        }

        private void noteSettings(Lexer lexer, String sql, Syntax syntax, boolean startsStatement, String before) {
            if (startsStatement && (lexer.key().equals("set") || lexer.key().equals("reset"))) {
                settings.addAll(SettingChange.of(new Words(sql, lexer.start(), syntax, SettingChange.MOST_WORDS)));
            } else if (lexer.key().equals("(") && before.equals("set_config") && syntax == Syntax.POSTGRESQL) {
                settings.addAll(SettingChange.ofCall(sql, lexer.start(), true));
            }
        }

        private void noteSettingsInBlock(String body) {
            Lexer lexer = new Lexer(Chars.of(body), Syntax.POSTGRESQL);
            String before = ";";
            try {
                for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                    noteSettings(lexer, body, Syntax.POSTGRESQL, Words.BEFORE_STATEMENT.contains(before), before);
                    before = token.isComment() ? before : Words.exact(lexer, token);
                }
            } catch (UnterminatedException anotherLanguage) {
                // The body is not SQL. The settings found so far still count.
            }
        }

        SqlFacts facts(@Nullable String control, Syntax syntax) {
            Verb verb = Verb.ofWord(Objects.requireNonNullElse(first, ""));
            boolean explains = head.size() > 1
                    && head.get(0).equals("explain")
                    && head.get(1).equals("select");
            boolean reads = !writes
                    && (verb == Verb.QUERY
                            || verb == Verb.WITH
                            || first == null
                            || explains
                            || (syntax == Syntax.POSTGRESQL ? first.matches("show|(re)?set") : first.equals("show")));
            boolean lasting =
                    verb == Verb.CALL || verb == Verb.DO || called.stream().anyMatch(LASTING.asMatchPredicate());
            return new SqlFacts(
                    verb,
                    control,
                    List.copyOf(head),
                    reads,
                    locks,
                    returns,
                    client,
                    Set.copyOf(called),
                    clock,
                    lasting,
                    List.copyOf(settings),
                    inner.stream().map(it -> it.facts(null, syntax)).toList());
        }
    }
}
