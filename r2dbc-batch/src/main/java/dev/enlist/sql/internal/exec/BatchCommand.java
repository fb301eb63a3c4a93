package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.stream.HeapReserve;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import io.r2dbc.spi.Row;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** Gives each statement's count, and the rows of those that have a mapper. */
public final class BatchCommand extends ValueCommand<List<BatchCommand.Answer>> {

    private final List<Answer> answers;
    private final HeapReserve reserve = new HeapReserve();

    /** What one statement gave. It does not change once the command has ended. */
    public static final class Answer {

        private final int step;
        private final String sql;
        private final Syntax syntax;
        private final @Nullable Mapping<?> mapping;
        private final List<Object> rows = new ArrayList<>(0);
        private long count;
        private boolean gaveRows;

        public Answer(int step, BoundSql statement, Syntax syntax, @Nullable RowMapper<?> mapper) {
            this.step = step;
            this.syntax = syntax;
            this.sql = statement.sql();
            this.mapping = mapper == null ? null : new Mapping<>(mapper, sql);
        }

        public int step() {
            return step;
        }

        public List<?> rows() {
            return rows;
        }

        public long count() {
            return count;
        }

        /** The number of rows written: the count, or 0 if the statement only read rows. */
        public long written() {
            SqlFacts facts = SqlFacts.of(sql, syntax);
            boolean read = facts.verb() == Verb.QUERY || (gaveRows && facts.verb() != Verb.WRITE && !facts.returns());
            return read ? 0 : count;
        }
    }

    public BatchCommand(
            DatabaseConfig config, List<BoundSql> statements, List<Answer> answers, MonoSink<List<Answer>> sink) {
        super(config, statements, sink);
        this.answers = answers;
    }

    @Override
    public boolean readsParts(int statement) {
        Mapping<?> mapping = answers.get(statement).mapping;
        return mapping != null && mapping.readsParts();
    }

    @Override
    protected boolean onRow(int statement, Row row) {
        Answer answer = answers.get(statement);
        answer.gaveRows = true;
        if (answer.mapping != null) {
            reserve.check();
            answer.rows.add(answer.mapping.map(row));
        }
        return true;
    }

    @Override
    protected void onResult(int statement, long count) {
        answers.get(statement).count = count;
    }

    @Override
    protected void onRewind() {
        for (Answer answer : answers) {
            answer.rows.clear();
            if (answer.mapping != null) {
                answer.mapping.reset();
            }
        }
    }

    @Override
    protected List<Answer> value() {
        return answers;
    }
}
