create table product (
    sku   text primary key,
    stock int not null constraint stock_not_negative check (stock >= 0)
);

create table orders (
    reference text not null,
    customer  text not null,
    tenant    text not null default current_setting('app.tenant') check (tenant <> ''),
    constraint order_reference_unique primary key (tenant, reference)
);

create table order_item (
    reference text not null,
    sku       text not null constraint item_product_exists references product,
    quantity  int not null,
    tenant    text not null default current_setting('app.tenant'),
    primary key (tenant, reference, sku),
    foreign key (tenant, reference) references orders (tenant, reference)
);

create table audit (
    id        bigint generated always as identity primary key,
    reference text not null,
    tenant    text not null default current_setting('app.tenant') check (tenant <> '')
);

-- It has no unique constraint, as the outbox alone sees to it that an order gets one receipt.
create table receipt (
    reference text not null,
    customer  text not null,
    tenant    text not null default current_setting('app.tenant') check (tenant <> '')
);

-- The service owns these tables, and an owner ignores the policies unless they are forced.
alter table orders enable row level security, force row level security;
create policy own_rows on orders using (tenant = current_setting('app.tenant', true));
alter table order_item enable row level security, force row level security;
create policy own_rows on order_item using (tenant = current_setting('app.tenant', true));
alter table audit enable row level security, force row level security;
create policy own_rows on audit using (tenant = current_setting('app.tenant', true));
alter table receipt enable row level security, force row level security;
create policy own_rows on receipt using (tenant = current_setting('app.tenant', true));

insert into product values ('kettle', 5), ('mug', 20), ('teapot', 1);
