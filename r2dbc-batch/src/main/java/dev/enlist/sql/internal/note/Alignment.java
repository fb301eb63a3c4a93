package dev.enlist.sql.internal.note;

import dev.enlist.sql.internal.text.ParameterNames;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * Finds the place in the user's text that a place in the text sent to PostgreSQL came from. Several steps rewrite a
 * statement, and each only replaces parameters and adds a few tokens around them. So the two texts are compared as a
 * diff would, token by token, and no step has to keep track of positions while all goes well.
 */
final class Alignment {

    static final int UNKNOWN = -1;

    /** About 50 ms of work. Only an error between two lists of many thousands of values can need more. */
    private static final long MOST_COMPARISONS = 20_000_000;

    /** The key of every parameter, whatever its name or number. */
    private static final String PARAMETER = ":";

    /** The key of every string, as some are quoted anew for the driver. */
    private static final String STRING = "'";

    private static final Set<String> IN_A_LIST = Set.of(PARAMETER, ",", "(", ")");

    private record Word(String key, int start, int end) {}

    private final String shownSql;
    private final String sentSql;
    private final List<Word> shown;
    private final List<Word> sent;

    Alignment(String shownSql, String sentSql) {
        this.shownSql = shownSql;
        this.sentSql = sentSql;
        this.shown = words(shownSql);
        this.sent = words(sentSql);
    }

    private static List<Word> words(String sql) {
        List<Word> words = new ArrayList<>();
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        try {
            int end = 0;
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                if (!token.isComment() && lexer.end() > end) {
                    boolean named = token == Token.NAMED_PARAMETER;
                    end = named ? ParameterNames.pathEnd(sql, lexer.end()) : lexer.end();
                    String key = named || token == Token.NUMBERED_PARAMETER
                            ? PARAMETER
                            : token == Token.STRING ? STRING : lexer.key().isEmpty() ? lexer.text() : lexer.key();
                    words.add(new Word(key, lexer.start(), end));
                }
            }
            return words;
        } catch (UnterminatedException readDifferentlyByTheServer) {
            return List.of();
        }
    }

    /** The index in the user's text of the first use of the sent text's marker with this number. */
    int ofMarker(int number) {
        String marker = "$" + number;
        for (Word word : sent) {
            if (word.end - word.start == marker.length() && sentSql.startsWith(marker, word.start)) {
                return ofIndex(word.start);
            }
        }
        return UNKNOWN;
    }

    /** The index in the user's text for the server's position, which counts code points from 1. */
    int ofPosition(int position) {
        return position < 1 || position - 1 > sentSql.codePointCount(0, sentSql.length())
                ? UNKNOWN
                : ofIndex(sentSql.offsetByCodePoints(0, position - 1));
    }

    private int ofIndex(int index) {
        if (shown.isEmpty() || sent.isEmpty()) {
            return UNKNOWN;
        }
        int target = 0;
        while (target < sent.size() && sent.get(target).end <= index) {
            target++;
        }
        int place = target == sent.size() ? shown.size() : counterpart(target);
        if (place == UNKNOWN) {
            return UNKNOWN;
        } else if (place == shown.size()) {
            return shown.get(place - 1).end;
        }
        // Inside a function's body, the server points into the string.
        Word from = sent.get(target);
        Word to = shown.get(place);
        int length = from.end - from.start;
        boolean same = length == to.end - to.start && sentSql.regionMatches(from.start, shownSql, to.start, length);
        return to.start + (same ? Math.max(0, index - from.start) : 0);
    }

    /** The user's word that became the sent one. For a word that Enlist added, it is the user's word at that place. */
    private int counterpart(int target) {
        int head = 0;
        while (head < shown.size() && head < target && shown.get(head).key.equals(sent.get(head).key)) {
            head++;
        }
        int tail = 0;
        while (tail < shown.size() - head
                && tail < sent.size() - 1 - target
                && shown.get(shown.size() - 1 - tail).key.equals(sent.get(sent.size() - 1 - tail).key)) {
            tail++;
        }
        List<Word> middle = shown.subList(head, shown.size() - tail);
        List<Word> before = sent.subList(head, target);
        List<Word> after = sent.subList(target + 1, sent.size() - tail);
        if ((long) middle.size() * (before.size() + after.size()) > MOST_COMPARISONS) {
            return UNKNOWN;
        }
        int[] left = common(middle, before, false);
        int[] right = common(middle, after, true);
        int size = middle.size();
        int best = 0;
        int bestScore = -1;
        for (int i = 0; i <= size; i++) {
            // Scores are doubled, so that of two equally good alignments the one that matches the word wins.
            boolean matches = i < size && middle.get(i).key.equals(sent.get(target).key);
            int score = Math.max(
                    2 * (left[i] + right[size - i]), matches ? 2 * (left[i] + 1 + right[size - i - 1]) + 1 : 0);
            if (score > bestScore) {
                best = i;
                bestScore = score;
            }
        }
        return sent.get(target).key.equals(PARAMETER) ? parameterFor(target, head + best) : head + best;
    }

    /**
     * The parameter that gave a marker. A list gives many markers. If it stands next to another parameter, the texts do
     * not show which marker is whose.
     */
    private int parameterFor(int marker, int place) {
        List<Integer> markers = parametersAround(sent, marker);
        List<Integer> parameters = parametersAround(shown, place);
        if (parameters.size() == markers.size()) {
            return parameters.get(markers.indexOf(marker));
        }
        return parameters.size() == 1 ? parameters.get(0) : UNKNOWN;
    }

    /** The parameters that only commas and brackets separate from this place. */
    private static List<Integer> parametersAround(List<Word> words, int place) {
        int from = place;
        while (from > 0 && IN_A_LIST.contains(words.get(from - 1).key)) {
            from--;
        }
        List<Integer> found = new ArrayList<>();
        for (int i = from; i < words.size() && IN_A_LIST.contains(words.get(i).key); i++) {
            if (words.get(i).key.equals(PARAMETER)) {
                found.add(i);
            }
        }
        return found;
    }

    /** For each count of the user's words, from the front or the back, their longest subsequence in the others. */
    private static int[] common(List<Word> users, List<Word> others, boolean fromTheBack) {
        int[] lengths = new int[users.size() + 1];
        for (int j = 0; j < others.size(); j++) {
            String key = others.get(fromTheBack ? others.size() - 1 - j : j).key;
            int diagonal = 0;
            for (int i = 1; i < lengths.length; i++) {
                int above = lengths[i];
                boolean same =
                        users.get(fromTheBack ? users.size() - i : i - 1).key.equals(key);
                lengths[i] = same ? diagonal + 1 : Math.max(above, lengths[i - 1]);
                diagonal = above;
            }
        }
        return lengths;
    }
}
