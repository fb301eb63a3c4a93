package dev.enlist.tx.internal.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Follows a lexer's tokens to find where each statement ends and what kind of statement it is. */
public final class StatementScanner {

    private static final int HEAD = 4;
    private static final Set<String> ROUTINES = Set.of("function", "procedure", "proc", "trigger", "package");

    private final Lexer lexer;
    private final Syntax syntax;
    private final List<String> head = new ArrayList<>(HEAD);
    private MariaDbBlocks blocks = new MariaDbBlocks();
    private String previous = "";
    private boolean empty = true;
    private boolean ended;
    private boolean inAtomicBody;
    private boolean bodyJustOpened;
    private boolean setsAutocommit;

    /** Scans from the lexer's position, which must be the start of a statement. */
    public StatementScanner(Lexer lexer, Syntax syntax) {
        this.lexer = lexer;
        this.syntax = syntax;
    }

    /** Moves to the next token. After one that ends a statement, the other methods still describe that statement. */
    public Token next() {
        if (ended) {
            reset();
            lexer.restartAt(lexer.end());
        }
        Token token = lexer.next();
        String key = lexer.key();
        if (token == Token.END || (key.equals(";") && !insideBody())) {
            ended = true;
            return token == Token.END ? token : Token.TERMINATOR;
        }
        if (!token.isComment()) {
            empty = false;
            if (token != Token.CONDITIONAL_MARK) {
                follow(token, key);
            }
        }
        return token;
    }

    /** Forgets the current statement. */
    public void reset() {
        head.clear();
        blocks = new MariaDbBlocks();
        previous = "";
        empty = true;
        ended = false;
        inAtomicBody = false;
        bodyJustOpened = false;
        setsAutocommit = false;
    }

    /** Whether the statement has nothing but comments so far. */
    public boolean isEmpty() {
        return empty;
    }

    /** The {@linkplain Lexer#key key} of one of the statement's first four tokens, or an empty string. */
    public String head(int index) {
        return index < head.size() ? head.get(index) : "";
    }

    /** The statement's name in upper case if it is transaction control. */
    public @Nullable String control() {
        String first = head(0);
        String second = head(1);
        String name = switch (first) {
            case "begin" -> beginsTransaction() ? first : blocks.control();
            case "start" -> second.equals("transaction") ? "start transaction" : null;
            case "commit", "rollback" -> second.equals("prepared") ? first + " prepared" : first;
            case "end", "abort", "savepoint", "release", "xa" -> first;
            case "save" -> second.startsWith("tran") ? "save transaction" : null;
            case "prepare" -> preparesTransaction() ? "prepare " + second : null;
            case "set" -> setsAutocommit ? "set autocommit" : null;
            default -> blocks.control();
        };
        return name == null ? null : name.toUpperCase(Locale.ROOT);
    }

    /** Whether {@code $1} here is an argument of the routine or prepared statement that is being defined. */
    public boolean definesArguments() {
        return syntax == Syntax.POSTGRESQL && (createsRoutine() || head(0).equals("prepare"));
    }

    boolean startsInnerStatement() {
        return blocks.startsInnerStatement();
    }

    private void follow(Token token, String key) {
        if (syntax == Syntax.MARIADB && key.equals("for") && head(0).equals("set") && head(1).equals("statement")) {
            // SET STATEMENT ... FOR is only a prefix to the statement that runs.
            head.clear();
            blocks = new MariaDbBlocks();
            return;
        } else if (head.size() < HEAD) {
            head.add(key);
        }
        if (syntax == Syntax.POSTGRESQL) {
            followAtomicBody(key);
        } else if (syntax == Syntax.MARIADB) {
            blocks.follow(key, previous, lexer);
        }
        if (syntax != Syntax.POSTGRESQL && head(0).equals("set") && namesAutocommit(token)) {
            setsAutocommit = true;
        }
        previous = key;
    }

    // The END of a body stands where a statement would start. The END of a CASE, or a column label, never does.
    private void followAtomicBody(String key) {
        boolean opens = !inAtomicBody
                && key.equals("atomic")
                && previous.equals("begin")
                && lexer.depth() == 0
                && createsRoutine();
        if (opens) {
            inAtomicBody = true;
        } else if (key.equals("end") && (bodyJustOpened || previous.equals(";"))) {
            inAtomicBody = false;
        }
        bodyJustOpened = opens;
    }

    private boolean namesAutocommit(Token token) {
        if (lexer.depth() > 0 || (token != Token.WORD && token != Token.QUOTED_NAME)) {
            return false;
        }
        int before = lexer.start() - 1;
        if (lexer.charAt(before) == '@' && lexer.charAt(before - 1) != '@') {
            return false;
        }
        boolean onlyRead = syntax == Syntax.MARIADB && "=:/#-".indexOf(lexer.peek()) < 0;
        return !onlyRead && lexer.text().replace("`", "").equalsIgnoreCase("autocommit");
    }

    private boolean insideBody() {
        return switch (syntax) {
            case POSTGRESQL -> inAtomicBody || lexer.depth() > 0;
            case MARIADB -> blocks.isOpen();
            // These servers take a routine or a block only as the rest of the text.
            case SQL_SERVER, ORACLE ->
                createsRoutine() || head(0).equals("declare") || (head(0).equals("begin") && !beginsTransaction());
            case H2, OTHER -> false;
        };
    }

    private boolean createsRoutine() {
        return head(0).equals("create") && ROUTINES.contains(head(head(1).equals("or") ? 3 : 1));
    }

    private boolean beginsTransaction() {
        return switch (syntax) {
            case MARIADB -> !head(1).equals("not");
            case SQL_SERVER -> head(1).equals("tran") || head(1).equals("transaction") || head(1).equals("distributed");
            case ORACLE -> false;
            case POSTGRESQL, H2, OTHER -> true;
        };
    }

    // "transaction" is also a legal name for a prepared statement.
    private boolean preparesTransaction() {
        return (head(1).equals("transaction") && head(2).isEmpty())
                || (syntax == Syntax.H2 && head(1).equals("commit"));
    }
}
