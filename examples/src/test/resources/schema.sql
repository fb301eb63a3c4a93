create table if not exists account (
    id int primary key,
    owner_name text not null,
    balance bigint not null constraint covered check (balance >= 0)
);
create table if not exists transfer (
    payer int not null references account,
    payee int not null references account,
    amount bigint not null constraint positive check (amount > 0)
);
insert into account values (1, 'Ada', 100), (2, 'Bo', 100) on conflict do nothing;
