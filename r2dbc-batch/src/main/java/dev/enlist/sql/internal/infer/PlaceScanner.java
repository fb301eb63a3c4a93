package dev.enlist.sql.internal.infer;

import static dev.enlist.sql.internal.infer.Tokens.COMPARISONS;
import static dev.enlist.sql.internal.infer.Tokens.ENDS;
import static dev.enlist.sql.internal.infer.Tokens.QUERIES;
import static dev.enlist.sql.internal.infer.Tokens.STARTS;
import static dev.enlist.sql.internal.infer.Tokens.words;

import dev.enlist.sql.internal.infer.Place.Role;
import dev.enlist.sql.internal.infer.Tokens.Item;
import dev.enlist.tx.internal.text.Token;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;

/** Finds the markers of a PostgreSQL statement. A role that is not certain is {@link Role#OTHER}. */
final class PlaceScanner {

    private static final Set<String> BEFORE_BOUND = words("limit offset between");
    private static final Set<String> ARITHMETIC = words("+ - * /");
    private static final Set<String> QUANTIFIERS = words("any all some");
    private static final Set<String> IN_TYPE_NAME = words("precision varying with without time zone array");
    private static final Pattern TAKES_ANY =
            Pattern.compile("concat(_ws)?|format|row|pg_typeof|num_(non)?nulls|to_jsonb?|jsonb?_build_(array|object)");

    /** A pair of brackets, or the whole statement. */
    private static final class Group {
        /** The role of a marker that is a whole element of this group. */
        Role elements = Role.OTHER;
        /** The role of the elements of a nested pair of brackets that is one of this group's elements or rows. */
        Role rows = Role.OTHER;

        final Place.InList list = new Place.InList();
        /** Whether the brackets start an operand and hold no query, so that with a comma they are a row. */
        boolean mayBeRow;

        boolean inserts;
        boolean inBetween;
        int endOfBetween = -1;
    }

    private final Tokens tokens;
    private final List<Place> places = new ArrayList<>();
    private final Deque<Group> open = new ArrayDeque<>(List.of(new Group()));

    /** The closing bracket of the latest row, such as {@code (a, b)}. */
    private int endOfRow = Integer.MIN_VALUE;

    private PlaceScanner(Tokens tokens) {
        this.tokens = tokens;
    }

    static List<Place> scan(Tokens tokens) {
        PlaceScanner scanner = new PlaceScanner(tokens);
        for (int i = 0; i < tokens.size(); i++) {
            scanner.follow(i);
        }
        return List.copyOf(scanner.places);
    }

    private Item at(int index) {
        return tokens.at(index);
    }

    private String key(int index) {
        return tokens.key(index);
    }

    private void follow(int i) {
        Group group = open.element();
        switch (key(i)) {
            case "(" -> open.push(groupAt(i, group));
            case "[" -> open.push(new Group());
            case ")", "]" -> {
                group.list.end = at(i).end();
                endOfRow = group.mayBeRow && group.list.size > 1 ? i : endOfRow;
                if (open.size() > 1) {
                    open.pop();
                }
            }
            case "," -> group.list.size++;
            case "insert", "select" -> group.inserts = key(i).equals("insert");
            case "values" -> group.rows = group.inserts ? Role.STORED : group.rows;
            case "between" -> group.inBetween = true;
            case "and" -> {
                group.endOfBetween = group.inBetween ? i : -1;
                group.inBetween = false;
            }
            case "on", "returning", "when" -> group.rows = group.rows == Role.STORED ? Role.OTHER : group.rows;
            default -> {
                int position = tokens.positionAt(i);
                if (position >= 0) {
                    places.add(placeAt(i, position));
                }
            }
        }
    }

    private Group groupAt(int bracket, Group outer) {
        Group group = new Group();
        String before = key(bracket - 1);
        boolean query = QUERIES.contains(key(bracket + 1));
        group.mayBeRow = !query && STARTS.contains(before);
        if (before.equals("in")) {
            group.list.negated = key(bracket - 2).equals("not");
            group.list.start = at(bracket - (group.list.negated ? 2 : 1)).start();
            group.elements = query ? Role.OTHER : Role.LISTED;
            group.rows = !query || key(bracket + 1).equals("values") ? Role.COMPARED : Role.OTHER;
        } else if (query) {
            return group;
        } else if (endOfRow == bracket - 2
                && COMPARISONS.contains(before)
                && ENDS.contains(key(closing(bracket) + 1))) {
            group.elements = Role.COMPARED;
        } else if (QUANTIFIERS.contains(before)) {
            group.elements = Role.QUANTIFIED;
        } else if (TAKES_ANY.matcher(before).matches()) {
            group.elements = Role.ANY_ARGUMENT;
        } else if (before.equals("(") || before.equals(",") || before.equals("values")) {
            group.elements = outer.rows;
        }
        return group;
    }

    private int closing(int bracket) {
        int last = bracket;
        for (int depth = 1; depth > 0 && last < tokens.size(); ) {
            last++;
            depth += key(last).equals("(") ? 1 : key(last).equals(")") ? -1 : 0;
        }
        return last;
    }

    /** Describes a marker. The casts and brackets around it count as part of it when its role is decided. */
    private Place placeAt(int marker, int position) {
        var groups = open.iterator();
        Group group = groups.next();
        int first = marker;
        int last = marker;
        Cast cast = null;
        String castTo = "";
        boolean bracketed = false;
        while (true) {
            boolean castCall = key(first - 2).equals("cast")
                    && key(first - 1).equals("(")
                    && key(last + 1).equals("as");
            boolean colons = key(last + 1).equals("::");
            if (colons || (castCall && groups.hasNext())) {
                int end = endOfType(last + 2);
                cast = cast != null ? cast : Cast.of(tokens, last + 2, end);
                if (cast == null) {
                    // Such a cast says nothing, so the server has to be asked.
                    break;
                }
                castTo = key(end);
                first -= colons ? 0 : 2;
                last = colons ? end : end + 1;
                group = colons ? group : groups.next();
            } else if (groups.hasNext() && isAloneInBrackets(first, last, group)) {
                first--;
                last++;
                bracketed |= cast == null;
                group = groups.next();
            } else {
                break;
            }
        }
        Role role = roleOf(first, last, group);
        Place.Element element = role != Role.LISTED
                ? null
                : new Place.Element(
                        group.list,
                        group.list.size - 1,
                        at(first).start(),
                        at(last).end(),
                        at(first - 1).start(),
                        at(last + 1).end());
        Item item = at(marker);
        boolean toOne = cast != null && !castTo.equals("]") && !castTo.equals("array");
        return new Place(position, item.start(), item.end(), role, cast, toOne, bracketed, item.repeated(), element);
    }

    private boolean isAloneInBrackets(int first, int last, Group group) {
        Item before = at(first - 2);
        boolean row = group.elements == Role.STORED || before.key().equals("values");
        return key(first - 1).equals("(")
                && key(last + 1).equals(")")
                && !row
                && (before.token() == Token.SYMBOL
                        || STARTS.contains(before.key())
                        || COMPARISONS.contains(before.key()));
    }

    /** The last item of the type whose name starts here. */
    private int endOfType(int name) {
        int last = name;
        while (true) {
            String next = key(last + 1);
            if (next.equals(".")) {
                last += 2;
            } else if (IN_TYPE_NAME.contains(next)) {
                last++;
            } else if (next.equals("(") || next.equals("[")) {
                do {
                    last++;
                } while (!key(last).equals(")") && !key(last).equals("]") && last < tokens.size());
            } else {
                return last;
            }
        }
    }

    private Role roleOf(int first, int last, Group group) {
        String before = key(first - 1);
        String after = key(last + 1);
        if ((before.equals("(") || before.equals(",")) && (after.equals(")") || after.equals(","))) {
            return group.elements;
        } else if (COMPARISONS.contains(before) && ENDS.contains(after)) {
            return comparedWith(first - 2);
        } else if (before.equals("from") && key(first - 2).equals("distinct") && ENDS.contains(after)) {
            return Role.COMPARED;
        } else if (STARTS.contains(before) && COMPARISONS.contains(after)) {
            return comparedWith(last + 2);
        } else if ((BEFORE_BOUND.contains(before) || group.endOfBetween == first - 1) && ENDS.contains(after)) {
            return Role.COMPARED;
        }
        return ARITHMETIC.contains(before) || ARITHMETIC.contains(after) ? Role.ARITHMETIC : Role.OTHER;
    }

    private Role comparedWith(int other) {
        return at(other).token() == Token.STRING ? Role.COMPARED_WITH_LITERAL : Role.COMPARED;
    }
}
