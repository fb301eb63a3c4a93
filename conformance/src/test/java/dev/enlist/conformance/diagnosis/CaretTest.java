package dev.enlist.conformance.diagnosis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Sql;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The server finds one planted mistake among random pieces that Enlist rewrites, and the caret must be under it. */
class CaretTest extends WithReports {

    /** Each has a place for an expression, and a parameter whose name ends in a number of its own. */
    private static final List<String> PIECES = List.of(
            "? in (:ids#)",
            "? not in (:ids#, 0)",
            "(id, ?) in (:pairs#)",
            "(:name# is null or name = :name# or ? = 1)",
            ":number# between ? and id + 1",
            ":name# in (name, name || ?)",
            "array[:ids#] && array[?]",
            "/* a /* nested */ comment */ ? = length(E'it\\'s 😀')",
            "concat(:name#, ?) = :name#",
            "?=:number#",
            ":fragment# and ? > 0");

    @Test
    void theCaretIsUnderTheMistake() {
        pg.execute("create table item (id int, name text)");
        Random random = new Random(26);
        for (int round = 0; round < 150; round++) {
            int count = 1 + random.nextInt(5);
            int mistaken = random.nextInt(count);
            Map<String, Object> values = new HashMap<>();
            List<String> pieces = new ArrayList<>();
            for (int i = 0; i < count; i++) {
                pieces.add(PIECES.get(random.nextInt(PIECES.size()))
                        .replace("#", "" + i)
                        .replace("?", i == mistaken ? "oops" : "id"));
                offer(values, i, random);
            }
            String sql = "select from item where " + String.join(random.nextBoolean() ? "\n  and " : " or ", pieces);
            values.keySet().removeIf(name -> !sql.contains(":" + name));

            Throwable failure = failureOf(db.sql(sql).bind(values).update());
            List<String> lines = notes(failure).lines().toList();
            int caret = IntStream.range(0, lines.size())
                    .filter(i -> lines.get(i).strip().equals("^"))
                    .findFirst()
                    .orElse(1);
            String marked = lines.get(caret - 1).replace("😀", "..");
            assertThat(lines.get(caret).indexOf('^'))
                    .as("%s%n%s", failure, String.join("\n", lines))
                    .isNotNegative()
                    .isEqualTo(marked.indexOf("oops"));
        }
    }

    private static void offer(Map<String, Object> values, int piece, Random random) {
        int pairs = random.nextInt(20) == 0 ? 2_100 : random.nextInt(4);
        values.put(
                "ids" + piece,
                IntStream.rangeClosed(0, random.nextInt(4)).boxed().toList());
        values.put(
                "pairs" + piece,
                IntStream.range(0, pairs).mapToObj(i -> List.of(i, i)).toList());
        values.put("name" + piece, "a");
        values.put("number" + piece, random.nextBoolean() ? (Object) 1 : "1");
        values.put("fragment" + piece, Sql.of("id in (:ids) -- why").bind("ids", List.of(1, 2)));
    }

    @Test
    void theCaretIsUnderAParameterThatEnlistRefuses() {
        pg.execute("create table item (id int, name text)");
        String sql = "select from item where id in (:ids) and name in (:names)";

        Throwable failure = failureOf(db.sql(sql)
                .bind("ids", List.of(1, 2))
                .bind("names", List.of(3, 4))
                .update());

        assertThat(notes(failure)).contains("    " + sql + "\n    " + " ".repeat(sql.indexOf(":names")) + "^\n");
    }
}
